//! Tests of the analyses.

mod points_to;
mod pool_check;
mod prover;
