package record

import "path/filepath"

// Migration is an image with its gathers.
type Migration struct {
	Version int `json:"version"`
	// Method names the image, Unit its values, and Finding says how flat the gathers are.
	Method  string `json:"method"`
	Unit    string `json:"unit"`
	Finding string `json:"finding"`
	Image   Model  `json:"image"`
	// Gathers holds a plane for each, At its x, with the traces counted across from 1.
	Gathers Model `json:"gathers"`
}

func (m *Migration) arrays() []array { return append(m.Image.arrays(), m.Gathers.arrays()...) }

func migrationPath(dir string, fromStart bool) string {
	if fromStart {
		return filepath.Join(dir, "image-start"+Extension)
	}
	return filepath.Join(dir, "image"+Extension)
}

// Save writes the migration into an output folder. One that was asked to use the
// start model has a file of its own.
func (m Migration) Save(dir string, fromStart bool) error {
	m.Version = version
	return save(migrationPath(dir, fromStart), &m)
}

// LoadMigration reads what Save wrote. If there is none, the error matches fs.ErrNotExist.
func LoadMigration(dir string, fromStart bool) (Migration, error) {
	var m Migration
	if err := load(migrationPath(dir, fromStart), &m); err != nil {
		return Migration{}, err
	}
	return m, nil
}
