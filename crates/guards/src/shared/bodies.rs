//! Additions to a function's body as a whole.

use cordon_ir::*;
use rustc_hash::FxHashSet;

/// A register that no block lists. The caller gives it its position among the parameters.
pub fn new_parameter(body: &mut Body, ty: TypeId) -> LocalId {
    let (parameter, root) = (body.temporary(ty, Storage::Register), body.root);
    body[root].locals.pop();
    parameter
}

/// Runs the statements before each `return`, and at the closing brace.
pub fn on_each_return(body: &mut Body, statements: &[StmtKind]) {
    let copies =
        |body: &mut Body, loc| statements.iter().map(|kind| body.generated(kind.clone(), loc)).collect::<Vec<_>>();
    body.rewrite(|body, id, out| {
        if let StmtKind::Return(_) = body[id].kind {
            out.extend(copies(body, body[id].loc));
        }
        out.push(id);
    });
    let (last, root) = (copies(body, body.end), body.root);
    body[root].statements.extend(last);
}

/// Puts `if (0) { label: __builtin_unreachable(); }` first. Assembly that names the label may not return, as far as the
/// host knows, so the host neither reasons from the access that follows nor moves that above it.
pub fn add_unreachable_label(module: &mut Module, body: &mut Body, label: LabelId) {
    let callee = Callee::Builtin(module.names.intern("__builtin_unreachable"));
    let never = [StmtKind::Label(label), StmtKind::Call(Call { result: None, callee, arguments: Vec::new() })];
    let never = never.map(|kind| body.generated(kind, body.end)).to_vec();
    let (then, otherwise, root) = (body.block(never), body.block(Vec::new()), body.root);
    let holder = body.generated(StmtKind::If { condition: module.int(0, TypeId::INT), then, otherwise }, body.end);
    body[root].statements.insert(0, holder);
}

/// Makes the locals live throughout the function.
pub fn move_to_root(body: &mut Body, locals: &FxHashSet<LocalId>) {
    if locals.is_empty() {
        return;
    }
    let root = body.root;
    for block in body.all_blocks().into_iter().filter(|&block| block != root) {
        let moved: Vec<LocalId> = body[block].locals.extract_if(.., |local| locals.contains(local)).collect();
        body[root].locals.extend(moved);
    }
}
