//! `cordon-c++`: the stand-in for `g++`.

fn main() {
    cordon_cc::compiler_main(cordon_cc::Personality::Cxx)
}
