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

/// Leaves the handle for the pointer `%3` in `%rdx`, with `%rax` and `%2` as scratch. `count` is the offset of the
/// view's count of spans. Label 7 is for a pointer whose span, in `%2`, is known to be in the heap.
fn find_in_heap(count: u8) -> String {
    format!(
        "mov %3,%2;shr $20,%2;sub __cordon_view(%%rip),%2;cmp __cordon_view+{count}(%%rip),%2;jae 8f;\
         7:shl $4,%2;add __cordon_view+16(%%rip),%2;mov (%2),%1;mulq %3;imul 8(%2),%0;"
    )
}

/// Calls a function of two words through its stub. The handle that it gives goes to `%0`, and its start to `lower`.
fn exchange(function: &str, first: &str, second: &str, lower: Option<&str>) -> String {
    let rest = lower.map_or("lea 136(%%rsp),%%rsp;".to_owned(), |lower| format!("pop {lower};lea 128(%%rsp),%%rsp;"));
    format!("{OVER_RED_ZONE}push {first};push {second};call __cordon_{function}_stub;pop %0;{rest}")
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

/// `array + index * scale + offset`.
struct Element {
    array: ExprId,
    index: ExprId,
    scale: u64,
    offset: i64,
}

impl Expander<'_> {
    /// `Lookup`, `LookupLoaded` and `Recorded`.
    pub(super) fn look_up_in_assembly(&mut self, primitive: Primitive, handle: LocalId, arguments: &[ExprId]) {
        let wants_lower = self.lowers[handle].is_some();
        let lower = self.lowers[handle].unwrap_or_else(|| self.scratch());
        let (handle, lower) = (AsmValue::Output(handle), AsmValue::Output(lower));
        let (pointer, record) = match *arguments {
            [location, pointer, as_detour] => {
                let function = if self.module.exprs.as_int(as_detour) == Some(0) { "stray_at" } else { "detour_at" };
                (pointer, Some((self.pointer_at("m", location), function)))
            }
            _ => (arguments[0], None),
        };
        let function = record.as_ref().map(|it| it.1);
        let inputs = [operand("r", AsmValue::Input(pointer))].into_iter().chain(record.map(|it| it.0)).collect();
        if let (Primitive::Recorded, Some(function)) = (primitive, function) {
            let (mut outputs, mut first) = (vec![operand("=&r", handle)], 1);
            if wants_lower {
                (outputs, first) = (vec![outputs.remove(0), operand("=&r", lower)], 2);
            }
            let call = exchange(function, "%0", &format!("%{first}"), wants_lower.then_some("%1"));
            let slow = format!("{}lea %{},%0;{call}", unless_filtered(first, 0, "7b"), first + 1);
            let text = template(&format!("{IF_STRAYS_EXIST}7:xor %k0,%k0;"), &slow);
            return self.assemble(text, outputs, inputs);
        }
        let (count, slow) = match function {
            None => (8, format!("mov %3,%1;{OVER_RED_ZONE}call __cordon_lookup_stub;")),
            Some(function) => (
                40,
                format!(
                    "cmp __cordon_view+8(%%rip),%2;jae 6f;{}6:lea %4,%2;mov %3,%1;mov %2,%0;{OVER_RED_ZONE}call __cordon_lookup_{function}_stub;",
                    unless_filtered(3, 1, "7b")
                ),
            ),
        };
        let text = template(&(find_in_heap(count) + if wants_lower { "mov %0,%1;" } else { "" }), &slow);
        let outputs =
            vec![operand("=d", handle), operand("=&a", lower), operand("=&r", AsmValue::Output(self.scratch()))];
        self.assemble(text, outputs, inputs);
    }

    /// `Record`. The location is an output too, so that no later look-up of it can be moved before this.
    pub(super) fn record_in_assembly(
        &mut self,
        location: ExprId,
        pointer: ExprId,
        handle: ExprId,
        tests: i128,
        lower: ExprId,
    ) {
        let (mut fast, mut slow) = (format!("{IF_STRAYS_EXIST}7:"), String::new());
        let mut inputs = vec![operand("r", AsmValue::Input(pointer))];
        let mut pushed = "$0";
        if self.module.exprs.as_int(handle).is_none() {
            inputs.push(operand("r", AsmValue::Input(handle)));
            (pushed, slow) = ("%3", "test $1,%b3;jnz 6f;".to_owned());
            let parts = [
                (RecordTests::ZERO, "test %3,%3;jz 9f;"),
                (RecordTests::START, "cmp %4,%2;jb 6f;"),
                (RecordTests::END, "cmp -8(%3),%2;ja 6f;"),
            ];
            fast.extend(parts.into_iter().filter(|part| tests & part.0 != 0).map(|part| part.1));
            inputs.extend((tests & RecordTests::START != 0).then(|| operand("rm", AsmValue::Input(lower))));
        }
        slow += &format!(
            "{}6:lea %1,%0;{OVER_RED_ZONE}push {pushed};push %2;push %0;call __cordon_store_stray_stub;",
            unless_filtered(2, 0, "7b")
        );
        let outputs = vec![operand("=&r", AsmValue::Output(self.scratch())), self.pointer_at("+m", location)];
        self.assemble(template(&fast, &slow), outputs, inputs);
    }

    /// A check of a constant size. It names a label that is never reached.
    pub(super) fn check_in_assembly(
        &mut self,
        site: ExprId,
        address: ExprId,
        size: u64,
        handle: ExprId,
        settled: Option<Side>,
    ) {
        if let Some(element) = self.as_element(address).filter(|_| settled == Some(Side::Start)) {
            return self.check_element_in_assembly(site, element, size, handle);
        }
        // If the pointer itself is not below the object, no member is. The slow path is exact.
        let (base, offset) = match self.module.split_pointer(address) {
            Address { base: Base::Value(pointer), offset: offset @ 1..0x4000_0000 } => (pointer, offset as u64),
            _ => (address, 0),
        };
        let mut inputs =
            [("i", site), ("r", base), ("r", handle)].map(|(how, it)| operand(how, AsmValue::Input(it))).to_vec();
        let mut fast = String::new();
        match settled {
            None | Some(Side::End) => {
                inputs.push(operand("rm", AsmValue::Input(self.lower_of(handle))));
                fast += "cmp %3,%1;jl 8f;";
            }
            Some(Side::Both) => fast += "test $1,%b2;jnz 8f;",
            Some(Side::Start) => {}
        }
        // Left to the host, the sum would be shared between checks and kept on the stack.
        let last = Some(offset + size - 1).filter(|_| matches!(settled, None | Some(Side::Start)));
        match last {
            None => {}
            Some(0) => fast += "cmp -8(%2),%1;jae 8f;",
            Some(last) => fast += &format!("lea {last}(%1),%%r11;cmp -8(%2),%%r11;jae 8f;"),
        }
        let step = if offset == 0 { String::new() } else { format!("addq ${offset},(%%rsp);") };
        self.assemble_check(&fast, &format!("push %1;{step}"), inputs);
    }

    /// The test of an element's end, with its address worked out in one instruction.
    fn check_element_in_assembly(&mut self, site: ExprId, element: Element, size: u64, handle: ExprId) {
        let Element { array, index, scale, offset } = element;
        let inputs = [("i", site), ("r", array), ("r", handle), ("r", index)];
        let last = offset + size as i64 - 1;
        let fast = format!("lea {last}(%1,%3,{scale}),%%r11;cmp -8(%2),%%r11;jae 8f;");
        let push = format!("lea {offset}(%1,%3,{scale}),%%r11;push %%r11;");
        self.assemble_check(&fast, &push, inputs.map(|(how, it)| operand(how, AsmValue::Input(it))).into());
    }

    /// The site is `%0` and the handle `%2`.
    fn assemble_check(&mut self, fast: &str, push_address: &str, inputs: Vec<AsmOperand>) {
        let slow =
            format!("{OVER_RED_ZONE}push %2;{push_address}push %%rax;lea %c0(%%rip),%%rax;call __cordon_judge_stub;");
        let clobbers = fast.contains("r11").then(|| b"r11"[..].into()).into_iter().collect();
        let labels = vec![*self.stopped.get_or_insert_with(|| self.body.fresh_label())];
        let asm = Asm { template: template(fast, &slow), inline: true, inputs, clobbers, labels, ..Asm::default() };
        self.emit(StmtKind::Asm(Box::new(asm)));
    }

    fn as_element(&mut self, address: ExprId) -> Option<Element> {
        let Address { base, offset } = self.module.split_pointer(address);
        let (array, index, size) = match base {
            Base::Element(place) if let PlaceKind::Index(array, index) = self.module.exprs[place].kind => {
                (self.module.split_place(array), index, self.module.types.size_of(self.module.exprs[place].ty)?)
            }
            Base::Value(value) if let ExprKind::Offset(pointer, index) = self.module.exprs[value].kind => {
                (self.module.split_pointer(pointer), index, self.module.stride(self.module.type_of(pointer))?)
            }
            _ => return None,
        };
        let offset = offset.checked_add(array.offset).filter(|offset| offset.unsigned_abs() < 1 << 29)?;
        // The host shares a scaled index with the access, so only what an instruction scales is taken over.
        let scale = Some(size).filter(|size| matches!(size, 1 | 2 | 4 | 8))?;
        let array = self.module.join_address(self.body, Address { offset: 0, ..array });
        Some(Element { array, index: self.module.convert(index, TypeId::PTRDIFF), scale, offset })
    }

    /// `Vet`.
    pub(super) fn vet_in_assembly(&mut self, vetted: LocalId, handle: ExprId, pointer: ExprId, lower: ExprId) {
        let inputs = [("0", handle), ("r", pointer), ("rm", lower)].map(|(how, it)| operand(how, AsmValue::Input(it)));
        let text = template("cmp %3,%2;jl 8f;", &exchange("detour_below", "%0", "%0", None));
        self.assemble(text, vec![operand("=r", AsmValue::Output(vetted))], inputs.into());
    }

    /// `Exact`.
    pub(super) fn exact_in_assembly(&mut self, exact: LocalId, handle: ExprId) {
        let mut outputs = vec![operand("=r", AsmValue::Output(exact))];
        outputs.extend(self.lowers[exact].map(|lower| operand("=r", AsmValue::Output(lower))));
        let text = match self.lowers[exact] {
            None => template("test $1,%b0;jnz 8f;", &exchange("end_detour", "%0", "%0", None)),
            Some(_) => {
                let call = exchange("end_detour", "%0", "%0", Some("%1"));
                template("mov %0,%1;test $9,%b0;jnz 8f;", &format!("mov (%0),%1;test $1,%b0;jz 9b;{call}"))
            }
        };
        let inputs = vec![operand("0", AsmValue::Input(handle)), self.descriptor_at(handle)];
        self.assemble(text, outputs, inputs);
    }

    /// `Lower`.
    pub(super) fn lower_in_assembly(&mut self, lower: LocalId, handle: ExprId) {
        let inputs = vec![operand("0", AsmValue::Input(handle)), self.descriptor_at(handle)];
        let text = template("test $9,%b0;jnz 8f;", "test $1,%b0;mov (%0),%0;jz 9b;not %0;shr %0;");
        self.assemble(text, vec![operand("=r", AsmValue::Output(lower))], inputs);
    }

    /// Tells the host that the word at a handle is read.
    fn descriptor_at(&mut self, handle: ExprId) -> AsmOperand {
        operand("m", AsmValue::Memory(self.word_at(handle)))
    }

    fn pointer_at(&mut self, constraint: &str, location: ExprId) -> AsmOperand {
        let ty = self.module.types.pointer_to(TypeId::VOID_POINTER);
        let location = self.module.convert(location, ty);
        operand(constraint, AsmValue::Memory(self.module.deref(location)))
    }

    fn scratch(&mut self) -> LocalId {
        self.body.temporary(TypeId::SIZE, Storage::Register)
    }

    fn assemble(&mut self, template: Box<[u8]>, outputs: Vec<AsmOperand>, inputs: Vec<AsmOperand>) {
        let volatile = outputs.iter().any(|output| matches!(output.value, AsmValue::Memory(_)));
        let asm = Asm { template, volatile, inline: true, outputs, inputs, ..Asm::default() };
        self.emit(StmtKind::Asm(Box::new(asm)));
    }
}
