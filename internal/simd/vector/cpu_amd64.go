package vector

import "skipless/internal/simd"

var hasAVX2 = simd.Allowed(simd.AVX2)
