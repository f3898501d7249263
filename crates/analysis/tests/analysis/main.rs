//! Tests of the analyses.

mod prover;
