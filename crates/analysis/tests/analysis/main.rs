//! Tests of the analyses.

mod points_to;
mod prover;
