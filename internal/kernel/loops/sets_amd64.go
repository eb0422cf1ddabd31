package loops

import "skipless/internal/simd"

var vectorSets = map[string]func(Variant) *Set{simd.AVX512: avx512Set, simd.AVX2: avx2Set}
