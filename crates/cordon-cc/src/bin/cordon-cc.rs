//! `cordon-cc`: the stand-in for `gcc`.

fn main() {
    cordon_cc::compiler_main(cordon_cc::Personality::C)
}
