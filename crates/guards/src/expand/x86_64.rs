//! The hot checks and look-ups as x86-64 assembly, each the equal of a function of `inline_memory.h`.
//!
//! The host then sees no branch and no call. It compiles several times faster, keeps its values in registers and still
//! has leaf functions. The slow paths lie out of line and reach the run-time library through `stubs_x86_64.S`, which
//! keeps every register and pops the arguments and the 128 bytes that step over the red zone.

use cordon_ir::*;

use super::Expander;

/// Goes to `label` if no stray record can have the value of the operand `pointer`.
fn unless_filtered(pointer: u8, scratch: u8, label: &str) -> String {
    format!("movzwl %w{pointer},%k{scratch};add __cordon_view+24(%%rip),%{scratch};cmpb $0,(%{scratch});je {label};")
}

/// Takes the pointer in `%rax`, and leaves the handle there and in `%rdx`, with `%2` as scratch. `count` is the offset
/// of the view's count of spans. Label 7 is for a pointer whose span, in `%2`, is known to be in the heap.
fn find_in_heap(count: u8) -> String {
    format!(
        "mov %%rax,%2;shr $20,%2;sub __cordon_view(%%rip),%2;cmp __cordon_view+{count}(%%rip),%2;jae 8f;\
         7:shl $4,%2;add __cordon_view+16(%%rip),%2;mulq (%2);imul 8(%2),%0;mov %0,%1;"
    )
}

const IF_STRAYS_EXIST: &str = "cmpb $0,__cordon_view+32(%%rip);jne 8f;";
const OVER_RED_ZONE: &str = "lea -128(%%rsp),%%rsp;";

/// The slow path is at label 8.
fn template(fast: &str, slow: &str) -> Box<[u8]> {
    format!("{fast}9:.subsection 1;8:{slow}jmp 9b;.previous").into_bytes().into()
}

fn operand(constraint: &str, value: AsmValue) -> AsmOperand {
    AsmOperand { name: None, constraint: constraint.as_bytes().into(), value, machine_register: None }
}

impl Expander<'_> {
    /// `Lookup`, `LookupLoaded` and `Recorded`.
    pub(super) fn look_up_in_assembly(&mut self, primitive: Primitive, handle: LocalId, arguments: &[ExprId]) {
        let lower = self.lowers[handle].unwrap_or_else(|| self.scratch());
        let pointer = AsmValue::Input(arguments[arguments.len() - 1]);
        let (handle, lower) = (AsmValue::Output(handle), AsmValue::Output(lower));
        let location = (primitive != Primitive::Lookup).then(|| self.pointer_at("m", arguments[0]));
        if primitive == Primitive::Recorded {
            let slow = format!(
                "{}lea %3,%0;{OVER_RED_ZONE}push %0;push %2;call __cordon_recorded_stub;pop %0;pop %1;lea 128(%%rsp),%%rsp;",
                unless_filtered(2, 1, "9b")
            );
            let text = template(&format!("xor %k0,%k0;{IF_STRAYS_EXIST}"), &slow);
            let inputs = [operand("r", pointer)].into_iter().chain(location).collect();
            return self.assemble(text, vec![operand("=&r", handle), operand("=&r", lower)], inputs, Vec::new());
        }
        let text = match location {
            None => template(&find_in_heap(8), &format!("{OVER_RED_ZONE}call __cordon_lookup_stub;")),
            Some(_) => {
                let slow = format!(
                    "cmp __cordon_view+8(%%rip),%2;jae 6f;{}6:lea %4,%0;{OVER_RED_ZONE}call __cordon_lookup_loaded_stub;",
                    unless_filtered(1, 0, "7b")
                );
                template(&find_in_heap(40), &slow)
            }
        };
        let scratch = AsmValue::Output(self.scratch());
        let outputs = vec![operand("=&d", handle), operand("=a", lower), operand("=&r", scratch)];
        self.assemble(text, outputs, [operand("1", pointer)].into_iter().chain(location).collect(), Vec::new());
    }

    /// `Record`. The location is an output too, so that no later look-up of it can be moved before this.
    pub(super) fn record_in_assembly(&mut self, location: ExprId, pointer: ExprId, handle: ExprId) {
        let mut fast = format!("{IF_STRAYS_EXIST}7:");
        let mut inputs = vec![operand("r", AsmValue::Input(pointer))];
        let mut pushed = "$0";
        if self.module.exprs.as_int(handle).is_none() {
            fast += "test %3,%3;jz 9f;cmp %4,%2;jb 6f;cmp -8(%3),%2;ja 6f;";
            let lower = self.lower_of(handle);
            inputs.extend([operand("r", AsmValue::Input(handle)), operand("rm", AsmValue::Input(lower))]);
            pushed = "%3";
        }
        let slow = format!(
            "{}6:lea %1,%0;{OVER_RED_ZONE}push {pushed};push %2;push %0;call __cordon_store_stray_stub;",
            unless_filtered(2, 0, "7b")
        );
        let outputs = vec![operand("=&r", AsmValue::Output(self.scratch())), self.pointer_at("+m", location)];
        self.assemble(template(&fast, &slow), outputs, inputs, Vec::new());
    }

    /// A check of a constant size. It may jump to a label that is never reached, which tells the host that it may not
    /// return: the host must not reason from the access that follows, nor move that above it.
    pub(super) fn check_in_assembly(
        &mut self,
        site: ExprId,
        address: ExprId,
        size: u64,
        handle: ExprId,
        settled: Option<Side>,
    ) {
        // The slow path works out the address from whichever pointer the test has at hand.
        let split = self.module.split_pointer(address);
        let start = self.word(address);
        // If the pointer itself is not below the object, no member is. The slow path is exact.
        let (lowest, below) = match split.base {
            Base::Value(pointer) if (1..1 << 30).contains(&split.offset) => (self.word(pointer), split.offset),
            _ => (start, 0),
        };
        let beyond = if size == 1 { 0 } else { size };
        let (tested, excess) = match settled {
            Some(Side::End) => (lowest, -below),
            Some(Side::Start) | None => {
                let bytes = self.module.size(beyond);
                (self.module.binary(BinaryOp::Add, start, bytes), beyond as i64)
            }
        };
        let mut inputs = vec![
            operand("i", AsmValue::Input(site)),
            operand("r", AsmValue::Input(tested)),
            operand("r", AsmValue::Input(handle)),
        ];
        let mut fast = String::new();
        if settled != Some(Side::Start) {
            let lower = self.lower_of(handle);
            inputs.extend([operand("r", AsmValue::Input(lowest)), operand("rm", AsmValue::Input(lower))]);
            fast += "cmp %4,%3;jl 8f;";
        }
        if settled != Some(Side::End) {
            fast += if size == 1 { "cmp -8(%2),%1;jae 8f;" } else { "cmp -8(%2),%1;ja 8f;" };
        }
        let back = if excess == 0 { String::new() } else { format!("subq ${excess},(%%rsp);") };
        let slow =
            format!("{OVER_RED_ZONE}push %2;push %1;{back}push %%rax;lea %c0(%%rip),%%rax;call __cordon_judge_stub;");
        let stopped = *self.stopped.get_or_insert_with(|| self.body.fresh_label());
        self.assemble(template(&fast, &slow), Vec::new(), inputs, vec![stopped]);
    }

    /// `Lower`.
    pub(super) fn lower_in_assembly(&mut self, lower: LocalId, handle: ExprId) {
        let word = self.module.types.pointer_to(TypeId::SIZE);
        let start = self.module.convert(handle, word);
        let inputs =
            vec![operand("0", AsmValue::Input(handle)), operand("m", AsmValue::Memory(self.module.deref(start)))];
        let text = b"test $8,%b0;jz 9f;mov (%0),%0;9:"[..].into();
        self.assemble(text, vec![operand("=q", AsmValue::Output(lower))], inputs, Vec::new());
    }

    fn pointer_at(&mut self, constraint: &str, location: ExprId) -> AsmOperand {
        let ty = self.module.types.pointer_to(TypeId::VOID_POINTER);
        let location = self.module.convert(location, ty);
        operand(constraint, AsmValue::Memory(self.module.deref(location)))
    }

    fn scratch(&mut self) -> LocalId {
        self.body.temporary(TypeId::SIZE, Storage::Register)
    }

    fn assemble(
        &mut self,
        template: Box<[u8]>,
        outputs: Vec<AsmOperand>,
        inputs: Vec<AsmOperand>,
        labels: Vec<LabelId>,
    ) {
        let volatile = outputs.iter().any(|output| matches!(output.value, AsmValue::Memory(_)));
        let asm = Asm { template, basic: false, volatile, inline: true, outputs, inputs, clobbers: Vec::new(), labels };
        self.emit(StmtKind::Asm(Box::new(asm)));
    }
}
