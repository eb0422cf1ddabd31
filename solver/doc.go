// Package solver simulates acoustic shots and finds their gradients.
//
// It solves (1/v²) ∂²p/∂t² − ∇²p = s(t) δ(x − xs) by finite differences on a
// 2D or 3D grid, in float32, inside perfectly matched layers and optionally
// under a free surface. Sources and receivers may lie anywhere in the grid,
// and a shot's time axis is independent of the time step.
//
// A [Solver] fixes the discretisation, a [Medium] adds a velocity model, and a
// [Worker] owns the memory in which shots run. Results are the same to the bit
// for any number of threads and any memory budget.
package solver
