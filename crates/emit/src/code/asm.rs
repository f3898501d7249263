//! Inline assembly.

use cordon_ir::{Asm, AsmOperand, AsmValue, TypeId};

use super::Precedence;
use crate::literal::quoted;
use crate::names::Kind;
use crate::printer::Printer;
use crate::types::Constness;

impl Printer<'_> {
    pub(super) fn asm(&mut self, asm: &Asm) {
        let operands = asm.outputs.iter().chain(&asm.inputs).enumerate();
        let pinned: Vec<_> = operands.filter(|(_, operand)| operand.machine_register.is_some()).collect();
        if pinned.is_empty() {
            return self.asm_statement(asm);
        }
        let is_output = |index: usize| index < asm.outputs.len();
        let is_read = |index: usize, operand: &AsmOperand| !is_output(index) || operand.constraint.contains(&b'+');
        self.braced(|printer| {
            // Computing one operand may call the host's library, so all are computed before any register is filled.
            for &(index, operand) in pinned.iter().filter(|(index, operand)| is_read(*index, operand)) {
                let staged = printer.operand_name(index) + "0";
                let declaration = printer.declaration(printer.operand_type(operand), &staged, Constness::Dropped);
                printer.out.display(format_args!("{declaration}="));
                printer.operand_value(operand, false);
                printer.out.text(";");
            }
            for &(index, operand) in &pinned {
                printer.machine_register(index, operand, is_read(index, operand));
            }
            printer.asm_statement(asm);
            for &(index, operand) in pinned.iter().filter(|(index, _)| is_output(*index)) {
                printer.operand_value(operand, true);
                printer.out.display(format_args!("={};", printer.operand_name(index)));
            }
        });
    }

    fn machine_register(&mut self, index: usize, operand: &AsmOperand, is_read: bool) {
        let name = self.operand_name(index);
        let declaration = self.declaration(self.operand_type(operand), &name, Constness::Dropped);
        let register = operand.machine_register.map_or("", |register| &self.module.names[register]);
        let value = if is_read { format!("={name}0") } else { String::new() };
        self.out.display(format_args!("register {declaration} __asm__({}){value};", quoted(register.as_bytes())));
    }

    fn asm_statement(&mut self, asm: &Asm) {
        self.out.text("__asm__");
        self.out.text(if asm.volatile { " __volatile__" } else { "" });
        self.out.text(if asm.inline { " __inline__" } else { "" });
        self.out.text(if asm.labels.is_empty() { "" } else { " goto" });
        self.out.display(format_args!("({}", quoted(&self.template(asm))));
        if !asm.basic {
            self.operands(&asm.outputs, 0, true);
            self.operands(&asm.inputs, asm.outputs.len(), false);
            let clobbers: Vec<_> = asm.clobbers.iter().map(|clobber| quoted(clobber)).collect();
            self.out.display(format_args!(":{}", clobbers.join(",")));
        }
        if !asm.labels.is_empty() {
            let labels: Vec<_> = asm.labels.iter().map(|&label| self.label_name(label)).collect();
            self.out.display(format_args!(":{}", labels.join(",")));
        }
        self.out.text(");");
    }

    /// The template, with each `%l[name]` following its label's new name.
    fn template(&self, asm: &Asm) -> Vec<u8> {
        let mut template = asm.template.to_vec();
        for &label in asm.labels.iter().filter(|&&label| self.plan.names.is_label_renamed(label)) {
            let Some(name) = self.body()[label].name else { continue };
            let (old, new) = (format!("%l[{}]", &self.module.names[name]), format!("%l[{}]", self.label_name(label)));
            while let Some(start) = template.windows(old.len()).position(|window| window == old.as_bytes()) {
                template.splice(start..start + old.len(), new.bytes());
            }
        }
        template
    }

    fn operands(&mut self, operands: &[AsmOperand], first: usize, are_outputs: bool) {
        // Two colons together are one token in C23.
        self.out.text(" : ");
        for (index, operand) in operands.iter().enumerate() {
            self.out.text(if index == 0 { "" } else { "," });
            if let Some(name) = operand.name {
                self.out.display(format_args!("[{}]", self.names.user(name)));
            }
            self.out.text(&quoted(&operand.constraint));
            self.parenthesized(|printer| match operand.machine_register {
                Some(_) => printer.out.text(&printer.operand_name(first + index)),
                None => printer.operand_value(operand, are_outputs),
            });
        }
    }

    fn operand_name(&self, index: usize) -> String {
        self.names.made_up(None, Kind::Operand, index)
    }

    fn operand_value(&mut self, operand: &AsmOperand, is_written: bool) {
        match operand.value {
            AsmValue::Input(value) => self.value(value, Precedence::Assignment),
            AsmValue::Output(local) => self.out.text(&self.local_name(local)),
            AsmValue::Memory(place) if is_written => self.target(place),
            AsmValue::Memory(place) => self.place(place, Precedence::Assignment),
        }
    }

    fn operand_type(&self, operand: &AsmOperand) -> TypeId {
        match operand.value {
            AsmValue::Input(value) => self.module.type_of(value),
            AsmValue::Output(local) => self.body()[local].ty,
            AsmValue::Memory(place) => self.module.exprs[place].ty,
        }
    }
}
