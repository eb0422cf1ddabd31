package record

// Property is one of a model's properties beside its velocity.
type Property struct {
	Name  string `json:"name"`
	Unit  string `json:"unit"`
	Model Model  `json:"model"`
}

func propertyArrays(properties []Property) (all []array) {
	for _, p := range properties {
		all = append(all, p.Model.arrays()...)
	}
	return all
}
