//! Tells inline assembly that only computes in registers from assembly that may do more. In doubt, it may.

use cordon_base::Arch;

/// The starts of instructions that reach memory, the system or other code with no operand that shows it.
const REACHING_X86_64: &str = "call cmps enter in iret lcall leave ljmp lods lret maskmov movs out pop push rep ret scas \
    stos sys vmaskmov wr xlat xrstor xsave clzero movdir";
/// Those that start so, and yet only compute.
const COMPUTING_X86_64: &str = "inc insertps insertq popcnt movsbl movsbq movsbw movswl movswq movslq movsx";
const REACHING_AARCH64: &str = "bl br dc hvc ic ld msr ret smc st svc sys cpy set";
/// Directives that put no instruction of the program's choice in the code.
const HARMLESS_DIRECTIVES: [&str; 4] = [".align", ".balign", ".p2align", ".symver"];

pub fn only_computes(template: &[u8], arch: Arch) -> bool {
    let text = String::from_utf8_lossy(template).to_ascii_lowercase().replace("%[", "%").replace("%%", "%");
    text.split(['\n', ';']).all(|statement| statement_only_computes(statement, arch))
}

fn statement_only_computes(statement: &str, arch: Arch) -> bool {
    let is_label = |word: &&str| word.ends_with(':') && word.starts_with(|letter: char| letter.is_ascii_digit());
    let mut words = statement.split([' ', '\t', '\r', ',']).filter(|word| !word.is_empty()).skip_while(is_label);
    let Some(operation) = words.next() else { return true };
    if operation.starts_with('.') {
        // A second operand of an alignment is the byte to fill with.
        return HARMLESS_DIRECTIVES.contains(&operation) && (operation == ".symver" || words.count() == 1);
    }
    let starts = |list: &str| list.split_whitespace().any(|start| operation.starts_with(start));
    let is_local_label = |word: &str| word.strip_suffix(['f', 'b']).is_some_and(|number| number.parse::<u32>().is_ok());
    let is_plain = |word: &str| !word.contains(['(', '[', ':', '*']) && !word.ends_with("sp");
    operation.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'.')
        && match arch {
            _ if operation.starts_with('j') || operation == "b" || operation.starts_with("b.") => {
                words.all(is_local_label)
            }
            Arch::X86_64 => {
                (!starts(REACHING_X86_64) || starts(COMPUTING_X86_64))
                    && words.all(|word| is_plain(word) && word.starts_with(['%', '$']))
            }
            _ => !starts(REACHING_AARCH64) && words.all(is_plain),
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_work_in_registers_computes() {
        for text in [
            "",
            "cpuid",
            "cmp %1, %2\n\tcmova %3, %0",
            ".p2align 5",
            "bsr %[a],%%eax; jz 1f; incl %0; 1: nop",
            "popcnt %1,%0",
        ] {
            assert!(only_computes(text.as_bytes(), Arch::X86_64), "{text}");
        }
        for text in [
            "mov (%1),%0",
            "mov secret,%0",
            "mov %%fs:0,%0",
            ".byte 15,5",
            "SYSCALL",
            "rep stosb",
            "jmp *%0",
            "ret",
            "mov %0,%%rsp",
        ] {
            assert!(!only_computes(text.as_bytes(), Arch::X86_64), "{text}");
        }
        assert!(only_computes(b"rbit %w0, %w1", Arch::Aarch64) && !only_computes(b"ldr %0, secret", Arch::Aarch64));
    }
}
