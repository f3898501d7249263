//! Inline assembly. An operand in a machine register is loaded and stored by ordinary statements, which guards can see.

use cordon_base::Symbol;
use cordon_ir::{Asm, AsmOperand, AsmValue, LocalId, PlaceId, StmtKind, Storage};

use super::Lowering;
use crate::tree::{self, ExprKind};

/// The constraint letters that allow memory on some target. `Q` is a register on x86, where it does no harm here.
const MEMORY_LETTERS: &[u8] = b"moV<>QUgX";

fn allows_memory(constraint: &[u8]) -> bool {
    !constraint.contains(&b'@') && constraint.iter().any(|letter| MEMORY_LETTERS.contains(letter))
}

pub fn needs_memory(constraint: &[u8]) -> bool {
    allows_memory(constraint) && !constraint.iter().any(|letter| b"rgX".contains(letter))
}

impl Lowering<'_> {
    pub(super) fn asm_statement(&mut self, asm: &tree::Asm) {
        let mut write_backs = Vec::new();
        let outputs = self.asm_operands(&asm.outputs, |this, output| {
            // A store after the statement would be missed by its jumps.
            this.asm_output(output, asm.labels.is_empty().then_some(&mut write_backs))
        });
        let inputs = self.asm_operands(&asm.inputs, |this, input| this.asm_input(input.value));
        self.emit(StmtKind::Asm(Box::new(Asm {
            template: asm.template.clone(),
            basic: asm.basic,
            volatile: asm.volatile,
            inline: asm.inline,
            outputs,
            inputs,
            clobbers: asm.clobbers.clone(),
            labels: asm.labels.clone(),
        })));
        for (place, register) in write_backs {
            let value = self.read(register);
            self.emit(StmtKind::Store(place, value));
        }
    }

    fn asm_operands(
        &mut self,
        operands: &[tree::AsmOperand],
        mut lower: impl FnMut(&mut Self, &tree::AsmOperand) -> AsmValue,
    ) -> Vec<AsmOperand> {
        let operands = operands.iter().map(|operand| AsmOperand {
            name: operand.name,
            constraint: operand.constraint.clone(),
            machine_register: self.machine_register(operand.value),
            value: lower(self, operand),
        });
        operands.collect()
    }

    /// The variable that an operand names or reads, if it does.
    fn variable(&self, operand: tree::ExprId) -> tree::ExprId {
        match self.tree[operand].kind {
            ExprKind::Load(lvalue) => lvalue,
            _ => operand,
        }
    }

    fn machine_register(&self, operand: tree::ExprId) -> Option<Symbol> {
        match self.tree[self.variable(operand)].kind {
            ExprKind::Local(local) => self.tree[local].machine_register,
            _ => None,
        }
    }

    /// Such a variable must stay the operand itself.
    fn is_global_register(&self, lvalue: tree::ExprId) -> bool {
        matches!(self.tree[lvalue].kind, ExprKind::Global(global) if self.module.globals[global].in_machine_register)
    }

    fn asm_input(&mut self, input: tree::ExprId) -> AsmValue {
        let variable = self.variable(input);
        if self.tree[input].kind.is_lvalue() || self.is_global_register(variable) {
            AsmValue::Memory(self.place(variable))
        } else {
            AsmValue::Input(self.operand(input))
        }
    }

    fn asm_output(&mut self, output: &tree::AsmOperand, write_backs: Option<&mut Vec<(PlaceId, LocalId)>>) -> AsmValue {
        if let Some(register) = self.as_register(output.value) {
            return AsmValue::Output(register);
        }
        let place = self.place(output.value);
        let is_bit_field = self.module.is_bit_field(place);
        let stays_lvalue = (allows_memory(&output.constraint) && !is_bit_field)
            || self.is_record(output.value)
            || self.is_global_register(output.value);
        let Some(write_backs) = write_backs.filter(|_| !stays_lvalue) else { return AsmValue::Memory(place) };
        let register = self.register(self.module.exprs[place].ty);
        if output.constraint.contains(&b'+') {
            self.emit(StmtKind::Load(register, place));
        }
        write_backs.push((place, register));
        AsmValue::Output(register)
    }

    /// A variable such as `register void *sp asm("rsp")` that is never assigned is there to read its machine register.
    pub(super) fn capture_machine_register(&mut self, local: LocalId) {
        let (machine_register, ty) = (self.tree[local].machine_register, self.body[local].ty);
        let is_word = self.body[local].storage == Storage::Register && self.module.types.bits(ty).is_some();
        if machine_register.is_none() || self.uses.assigned[local] || !is_word {
            return;
        }
        let output =
            AsmOperand { name: None, constraint: b"=r"[..].into(), value: AsmValue::Output(local), machine_register };
        self.emit(StmtKind::Asm(Box::new(Asm {
            template: Box::default(),
            basic: false,
            volatile: true,
            inline: false,
            outputs: vec![output],
            inputs: Vec::new(),
            clobbers: Vec::new(),
            labels: Vec::new(),
        })));
    }
}
