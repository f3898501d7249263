//! Pool checks as x86-64 assembly, for the reasons that `expand/x86_64.rs` gives. Elsewhere they stay calls of the prelude.

use cordon_ir::*;

use super::access::{CHECK, EXACT_CHECK};
use crate::Options;

fn input(constraint: &str, value: AsmValue) -> AsmOperand {
    AsmOperand { name: None, constraint: constraint.as_bytes().into(), value, machine_register: None }
}

pub fn expand_checks(module: &mut Module, body: &mut Body, options: &Options) {
    if !options.assembly || options.recover {
        return;
    }
    let mut stopped = None;
    for id in body.walk() {
        if let StmtKind::Call(Call { callee: Callee::Runtime(name), arguments, .. }) = &body[id].kind
            && [CHECK, EXACT_CHECK].contains(&&module.names[*name])
            && let [site, address, pool, size] = arguments[..]
        {
            let size = (&module.names[*name] == EXACT_CHECK).then_some(size);
            let labels = vec![*stopped.get_or_insert_with(|| body.fresh_label())];
            body[id].kind = StmtKind::Asm(Box::new(Asm { labels, ..check(module, site, address, pool, size) }));
        }
    }
    // A check may jump to this label, which tells the host that it may not return.
    let Some(label) = stopped else { return };
    let callee = Callee::Builtin(module.names.intern("__builtin_unreachable"));
    let never = [StmtKind::Label(label), StmtKind::Call(Call { result: None, callee, arguments: Vec::new() })];
    let never = never.map(|kind| body.generated(kind, body.end)).to_vec();
    let (then, otherwise, root) = (body.block(never), body.block(Vec::new()), body.root);
    let holder = body.generated(StmtKind::If { condition: module.int(0, TypeId::INT), then, otherwise }, body.end);
    body[root].statements.insert(0, holder);
}

/// The slow path lies out of line, and its stub in `runtime/pools/judge_x86_64.S` pops what it pushes.
fn check(module: &mut Module, site: ExprId, address: ExprId, pool: ExprId, size: Option<ExprId>) -> Asm {
    let words = module.types.pointer_to(TypeId::SIZE);
    let words = module.convert(pool, words);
    let [upper, lower] = [0, 1].map(|index| {
        let index = module.size(index);
        let word = module.offset(words, index);
        input("m", AsmValue::Memory(module.deref(word)))
    });
    let mut inputs = vec![input("i", AsmValue::Input(site)), input("r", AsmValue::Input(address)), upper, lower];
    let mut fast = "cmp %3,%1;jb 8f;cmp %2,%1;jae 8f;";
    if let Some(size) = size.filter(|&size| module.exprs.as_int(size) != Some(1)) {
        inputs.push(input("r", AsmValue::Input(module.binary(BinaryOp::Add, address, size))));
        fast = "cmp %3,%1;jl 8f;cmp %2,%4;ja 8f;";
    }
    let (pushes, stub) = match module.split_pointer(pool).base {
        Base::Global(id) if module.symbol(id) == "__cordon_open_pool" => {
            ("push %%rax;push %1;push %%rax;".to_owned(), "open")
        }
        Base::Global(_) => ("push %%rax;push %1;push %%rax;lea %2,%%rax;mov %%rax,16(%%rsp);".to_owned(), "closed"),
        _ => {
            inputs.push(input("r", AsmValue::Input(pool)));
            (format!("push %{};push %1;push %%rax;", inputs.len() - 1), "closed")
        }
    };
    let slow = format!("lea -128(%%rsp),%%rsp;{pushes}lea %c0(%%rip),%%rax;call __cordon_{stub}_pool_stub;");
    let template = format!("{fast}9:.subsection 1;8:{slow}jmp 9b;.previous").into_bytes().into();
    Asm { template, inline: true, inputs, ..Asm::default() }
}
