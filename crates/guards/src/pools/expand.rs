//! Turns pool checks into plain statements, whose loads and arithmetic the host can share and take out of loops.
//!
//! ```c
//! if (address - pool->lower >= pool->size) judge(site, address, pool);
//! ```
//!
//! On x86-64 the call is made by assembly and keeps every register, so a function with checks can still be a leaf.

use cordon_base::Loc;
use cordon_ir::*;

use super::access::{CHECK, EXACT_CHECK};
use crate::Options;
use crate::shared::bodies::add_unreachable_label;

/// The positions of a descriptor's words.
pub const LOWER: u64 = 1;
const SIZE: u64 = 4;

pub fn expand_checks(module: &mut Module, body: &mut Body, options: &Options) {
    let mut stopped = None;
    body.rewrite(|body, id, out| {
        let StmtKind::Call(Call { callee: Callee::Runtime(name), ref arguments, .. }) = body[id].kind else {
            return out.push(id);
        };
        let (&[site, address, pool, size], CHECK | EXACT_CHECK) = (&arguments[..], &module.names[name]) else {
            return out.push(id);
        };
        let exact_size =
            Some(size).filter(|&size| &module.names[name] == EXACT_CHECK && module.exprs.as_int(size) != Some(1));
        let loc = body[id].loc;
        let [lower, room] = [LOWER, SIZE].map(|position| load_word(module, body, pool, position, loc, out));
        let offset = module.binary(BinaryOp::Subtract, address, lower);
        let is_outside = match exact_size {
            None => module.binary(BinaryOp::GreaterEqual, offset, room),
            Some(size) => {
                let last = module.binary(BinaryOp::Subtract, room, size);
                let left = module.binary(BinaryOp::Subtract, last, offset);
                let either = module.binary(BinaryOp::BitOr, offset, left);
                let (either, zero) = (module.convert(either, TypeId::PTRDIFF), module.int(0, TypeId::PTRDIFF));
                module.binary(BinaryOp::Less, either, zero)
            }
        };
        let judge = match options.assembly && !options.recover {
            true => judge_in_assembly(module, site, address, pool, *stopped.get_or_insert_with(|| body.fresh_label())),
            false => module.runtime_call(None, "__cordon_pool_judge", vec![site, address, pool]),
        };
        let judge = body.generated(judge, loc);
        let (then, otherwise) = (body.block(vec![judge]), body.block(Vec::new()));
        out.push(body.generated(StmtKind::If { condition: module.unlikely(is_outside), then, otherwise }, loc));
    });
    if let Some(label) = stopped {
        add_unreachable_label(module, body, label);
    }
}

/// It is read as a type that programs do not store, so that the host knows that few stores can change it.
pub fn load_word(
    module: &mut Module,
    body: &mut Body,
    pool: ExprId,
    position: u64,
    loc: Loc,
    out: &mut Vec<StmtId>,
) -> ExprId {
    let word = module.types.pointer_to(TypeId::BOOL);
    let (words, position) = (module.types.pointer_to(word), module.size(position));
    let words = module.convert(pool, words);
    let (address, register) = (module.offset(words, position), body.temporary(word, Storage::Register));
    out.push(body.generated(StmtKind::Load(register, module.deref(address)), loc));
    let value = module.read(body, register);
    module.convert(value, TypeId::SIZE)
}

/// The stubs of `runtime/pools/judge_x86_64.S` pop what is pushed here. The label is never reached.
fn judge_in_assembly(module: &mut Module, site: ExprId, address: ExprId, pool: ExprId, stopped: LabelId) -> StmtKind {
    let input = |constraint: &str, value| AsmOperand {
        name: None,
        constraint: constraint.as_bytes().into(),
        value: AsmValue::Input(value),
        machine_register: None,
    };
    let mut inputs = vec![input("i", site), input("r", address)];
    let (third, stub) = match module.split_pointer(pool).base {
        Base::Global(id) if module.symbol(id) == "__cordon_open_pool" => ("%%rax", "open"),
        _ => {
            inputs.push(input("r", pool));
            ("%2", "closed")
        }
    };
    let template = format!(
        "lea -128(%%rsp),%%rsp;push {third};push %1;push %%rax;lea %c0(%%rip),%%rax;call __cordon_{stub}_pool_stub"
    );
    let (template, labels) = (template.into_bytes().into(), vec![stopped]);
    StmtKind::Asm(Box::new(Asm { template, inline: true, inputs, labels, ..Asm::default() }))
}
