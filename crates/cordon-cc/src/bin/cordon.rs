//! `cordon`: run, check and audit C programs.

fn main() {
    cordon_cc::tool_main()
}
