//! Blocks, and the statements and declarations in them.

use cordon_ir::{AnnotationId, BlockId, Length, LocalId, Note, StmtId, StmtKind, Storage, TypeId, TypeKind};

use super::Lowering;
use crate::tree;

/// A block that began in the middle of one of the user's, and ends with it.
pub struct OpenBlock {
    block: BlockId,
    /// The statements around it so far, of which it is the last.
    outer: Vec<StmtId>,
}

impl Lowering<'_> {
    /// Lowers one of the user's blocks. `last` runs after its statements, while its locals still live.
    pub(super) fn block(&mut self, source: &tree::Block, last: impl FnOnce(&mut Self)) -> BlockId {
        let block = self.body.block(Vec::new());
        self.fill_block(block, source, last);
        block
    }

    pub(super) fn emit_block(&mut self, source: &tree::Block, last: impl FnOnce(&mut Self)) {
        let block = self.block(source, last);
        self.emit(StmtKind::Block(block));
    }

    pub(super) fn fill_block(&mut self, block: BlockId, source: &tree::Block, last: impl FnOnce(&mut Self)) {
        let owner = std::mem::replace(&mut self.owner, block);
        let (opened, cleanups) = (self.open_blocks.len(), self.cleanups.active);
        let (statements, ()) = self.detached(|this| {
            this.statements(&source.statements);
            last(this);
            this.at(source.end, |this| this.run_cleanups(this.cleanups.active, cleanups));
            for OpenBlock { block, outer } in this.open_blocks.drain(opened..).rev() {
                this.body[block].statements = std::mem::replace(&mut this.out, outer);
            }
        });
        self.body[block].statements = statements;
        (self.owner, self.cleanups.active) = (owner, cleanups);
    }

    /// Puts the rest of the user's block in a block of its own, for a local whose life must begin exactly here.
    pub(super) fn open_block(&mut self) {
        let block = self.body.block(Vec::new());
        self.emit(StmtKind::Block(block));
        self.open_blocks.push(OpenBlock { block, outer: std::mem::take(&mut self.out) });
        self.owner = block;
    }

    /// Lowers statements in order, and notes which one each label stands before.
    fn statements(&mut self, statements: &[tree::StmtId]) {
        let mut labels = Vec::new();
        for &statement in statements {
            let first = self.body.statements.len();
            self.statement(statement);
            match self.tree[statement].kind {
                tree::StmtKind::Label(label) => labels.push(label),
                tree::StmtKind::Case(..) | tree::StmtKind::Default => {}
                _ => {
                    self.body.labelled.extend(labels.drain(..).map(|label| (label, first..self.body.statements.len())))
                }
            }
        }
    }

    pub(super) fn statement(&mut self, id: tree::StmtId) {
        let statement = &self.tree[id];
        let outer = std::mem::replace(&mut self.scope, statement.scope);
        self.at(statement.loc, |this| this.statement_kind(&statement.kind));
        self.scope = outer;
    }

    fn statement_kind(&mut self, kind: &tree::StmtKind) {
        use tree::StmtKind as Source;
        match *kind {
            Source::Expr(expr) => {
                self.discard(expr);
                self.end_effects();
            }
            Source::Bundle(ref statements) => self.bundle(statements),
            Source::Where(ref facts) => self.note(Note::Where(facts.clone())),
            Source::Declare(local, ref initializer) => self.declare(local, initializer.as_ref()),
            Source::Block(ref block) => self.emit_block(block, |_| {}),
            Source::If { condition, ref then, ref otherwise } => self.if_statement(condition, then, otherwise.as_ref()),
            Source::Loop { condition, test_first, step, ref body, ref pragmas } => {
                let (before, after) = if test_first { (condition, None) } else { (None, condition) };
                self.loop_statement(super::loops::Loop { before, body, step, after, pragmas });
            }
            Source::Switch { value, ref body } => self.switch_statement(value, body),
            Source::Case(first, last) => _ = self.emit(StmtKind::Case(first, last)),
            Source::Default => _ = self.emit(StmtKind::Default),
            Source::Label(label) => self.label(label),
            Source::Goto(label) => self.goto(label),
            Source::ComputedGoto(address) => {
                let address = self.value(address);
                self.emit(StmtKind::ComputedGoto(address));
            }
            Source::Break => self.break_statement(),
            Source::Continue => self.continue_statement(),
            Source::Return(value) => {
                let value = value.map(|value| self.full_expression(value));
                self.run_cleanups(self.cleanups.active, None);
                self.emit(StmtKind::Return(value));
            }
            Source::Asm(ref asm) => self.asm_statement(asm),
            Source::Pragma(ref text) => _ = self.emit(StmtKind::Pragma(text.clone())),
        }
    }

    fn declare(&mut self, local: LocalId, initializer: Option<&tree::Initializer>) {
        if let Some(units) = self.unit_count(self.tree[local].ty, TypeId::SIZE) {
            let count = self.register(TypeId::SIZE);
            self.emit(StmtKind::Set(count, units));
            let element = self.body[local].ty;
            let array = TypeKind::Array { element, length: Length::Unknown, annotation: AnnotationId::PLAIN };
            self.body[local].ty = self.module.types.intern(array);
            self.body[local].storage = Storage::Dynamic { count };
            self.open_block();
        }
        self.body[self.owner].locals.push(local);
        self.note(Note::Declare { local, bounds: self.tree.integer_bounds.get(&local).copied() });
        match initializer {
            Some(initializer) => self.at(self.tree[local].loc, |this| this.initialize(local, initializer)),
            None => self.capture_machine_register(local),
        }
        self.end_effects();
        if let Some(function) = self.tree[local].cleanup {
            self.add_cleanup(local, function);
        }
    }
}
