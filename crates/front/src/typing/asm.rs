//! The operands of `asm` statements.

use super::*;

/// Whether an input's constraint leaves the host no choice but memory.
fn needs_memory(constraint: &[u8]) -> bool {
    let letters = || constraint.iter().filter(|byte| byte.is_ascii_alphanumeric());
    letters().next().is_some() && (letters().all(|byte| b"moV".contains(byte)) || constraint.starts_with(b"Ump"))
}

impl Typer<'_> {
    /// Notes the words of a template, since any of them may be the symbol of something `static`.
    pub(super) fn note_assembly_names(&mut self, template: &[u8]) {
        let words = template.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
        let names = words.filter_map(|word| self.module.names.find(std::str::from_utf8(word).ok()?));
        self.entities.named_in_assembly.extend(names);
    }

    pub(super) fn asm(&mut self, asm: &ast::Asm) -> tree::Asm {
        self.note_assembly_names(&asm.template);
        let mut operands = |written: &[ast::AsmOperand], type_operand: fn(&mut Self, &ast::AsmOperand) -> ExprId| {
            let typed = |operand: &ast::AsmOperand| tree::AsmOperand {
                name: operand.name.map(|name| name.symbol),
                constraint: operand.constraint.clone(),
                value: type_operand(self, operand),
            };
            written.iter().map(typed).collect()
        };
        tree::Asm {
            template: asm.template.clone(),
            basic: !asm.is_extended,
            volatile: asm.is_volatile,
            inline: asm.is_inline,
            outputs: operands(&asm.outputs, Self::asm_output),
            inputs: operands(&asm.inputs, Self::asm_input),
            clobbers: asm.clobbers.clone(),
            labels: asm.labels.iter().map(|&name| self.used_label(name)).collect(),
        }
    }

    fn asm_output(&mut self, operand: &ast::AsmOperand) -> ExprId {
        let output = self.expression(operand.value);
        // gcc looks through a cast that changes nothing, which GMP's `longlong.h` relies on.
        let uncast = match *self.kind(output) {
            ExprKind::Convert(inner)
                if self.types().size_of(self.ty(inner)) == self.types().size_of(self.ty(output)) =>
            {
                inner
            }
            _ => output,
        };
        match *self.kind(uncast) {
            ExprKind::Load(place) => place,
            _ if self.is_addressable(output) || self.is_invalid(output) => output,
            _ => self.reject(self.loc(output), "the output of an 'asm' must be an lvalue"),
        }
    }

    fn asm_input(&mut self, operand: &ast::AsmOperand) -> ExprId {
        let input = self.expression(operand.value);
        let is_arm = matches!(self.types().target.arch, cordon_base::Arch::Aarch64 | cordon_base::Arch::Arm);
        let in_memory = needs_memory(&operand.constraint) || is_arm && *operand.constraint == *b"Q";
        if in_memory && self.is_addressable(input) {
            return input;
        }
        let input = self.value(input);
        let only_immediate = matches!(*operand.constraint, [b'i' | b'n' | b'I'..=b'P']);
        match self.fold_known(input).filter(|_| only_immediate) {
            Some(value) => self.int(value, self.ty(input), self.loc(input)),
            None => input,
        }
    }
}
