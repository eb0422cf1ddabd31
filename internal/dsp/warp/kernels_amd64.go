package warp

import "skipless/internal/simd"

var vectorised = simd.Allowed(simd.AVX2)
