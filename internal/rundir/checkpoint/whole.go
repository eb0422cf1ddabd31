package checkpoint

import "bytes"

// Encode returns the bytes that Save would write.
func Encode(s Snapshot) []byte {
	var buffer bytes.Buffer
	_ = s.write(&buffer) // A bytes.Buffer does not fail.
	return buffer.Bytes()
}

// Decode is the inverse of Encode.
func Decode(data []byte) (Snapshot, error) {
	stored, err := parse(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return Snapshot{}, err
	}
	return stored.snapshot()
}
