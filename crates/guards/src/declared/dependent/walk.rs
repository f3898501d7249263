//! The walk over one function's statements.

use cordon_analysis::nesting::Nesting;

use super::access::Use;
use super::local::Home;
use super::run::Assignment;
use super::*;
use crate::shared::bodies::move_to_root;

impl Walker<'_> {
    pub fn function(&mut self, function: GlobalId) {
        (self.base.function, self.base.loc) = (Some(function), self.base.module.globals[function].loc);
        // A header's inline wrapper of a library function is judged at the user's call.
        if self.base.library().function(self.base.module, function).is_some() {
            let is_note = |statement: &Stmt| matches!(statement.kind, StmtKind::Note(_));
            return self.base.body.rewrite(|body, id, out| out.extend((!is_note(&body[id])).then_some(id)));
        }
        for local in self.base.body.locals.keys().collect::<Vec<_>>() {
            if let Some(declaration) = self.base.body[local].name.and_then(|_| self.local_declaration(local)) {
                let names = self.related_names(&declaration);
                self.grouped.extend(names);
            }
        }
        self.find_outlines();
        self.find_zeroed_blocks();
        self.hoist_skippable();
        let (root, entry) = (self.base.body.root, self.detached(Self::enter));
        self.block(root);
        let statements = &mut self.base.body[root].statements;
        *statements = [&self.wide.prologue[..], &entry, statements].concat();
    }

    fn block(&mut self, block: BlockId) {
        let statements = std::mem::take(&mut self.base.body[block].statements);
        let watched = self.base.watched.len();

        self.base.body[block].statements = self.detached(|this| {
            for (position, &id) in statements.iter().enumerate() {
                let is_end = matches!(this.base.body[id].kind, StmtKind::Note(Note::End));
                this.statement(id);
                if is_end {
                    this.end_runs_before(&statements[position + 1..]);
                }
            }
            this.end_all_runs();
        });
        for name in self.base.watched.drain(watched..) {
            self.base.dependents.get_mut(&name).and_then(Vec::pop);
        }
    }

    /// A local whose declaration a jump may pass over starts with the function.
    fn hoist_skippable(&mut self) {
        if !self.is_total {
            return;
        }
        let nesting = Nesting::new(self.base.body);
        for &id in &nesting.order {
            let body = &*self.base.body;
            let StmtKind::Note(Note::Declare { local, .. }) = body[id].kind else { continue };
            if matches!(body[local].storage, Storage::Dynamic { .. }) || !nesting.may_be_skipped(body, id) {
                continue;
            }
            let start = self.detached(|this| this.start(local));
            self.wide.jumped_into.extend((!start.is_empty()).then_some(local));
            self.wide.prologue.extend(start);
        }
        move_to_root(self.base.body, &self.wide.jumped_into);
    }

    fn statement(&mut self, id: StmtId) {
        let Stmt { kind, loc, scope, .. } = self.base.body[id].clone();
        (self.base.current, self.base.loc, self.base.scope) = (Some(id), loc, scope);
        if !matches!(kind, StmtKind::Call(_)) {
            self.vet_addresses(&kind, &[]);
        }
        match kind {
            StmtKind::Note(Note::Declare { local, .. }) => {
                self.end_all_runs();
                self.start(local);
                self.declare(local);
                self.runs.initializing = Some(local);
                return;
            }
            StmtKind::Note(Note::End) => return self.end_statement(),
            StmtKind::Note(Note::Where(_) | Note::Instance(_)) => return,
            StmtKind::Call(call) => return self.call(id, call),
            StmtKind::Load(local, place) => return self.load(id, local, place),
            StmtKind::Set(local, value) => self.set(local, value),
            StmtKind::Store(place, value) => self.store(place, value),
            StmtKind::Copy { to, from } => self.copy(to, Some(from)),
            StmtKind::Zero(place) => self.copy(place, None),
            StmtKind::Return(value) => self.leave(value),
            StmtKind::Check(_) | StmtKind::Pragma(_) => {}
            StmtKind::If { then, otherwise, .. } if self.has_initial_run() || self.only_computes(id) => {
                let was_held = std::mem::replace(&mut self.runs.is_held, true);
                [then, otherwise].into_iter().for_each(|side| self.block(side));
                self.runs.is_held = was_held;
            }
            StmtKind::Asm(_) => {
                self.end_all_runs();
                self.list("inline assembly");
            }
            StmtKind::Loop { .. } => {
                self.end_all_runs();
                let announcements = self.detached(|this| this.announce_bounds(&kind));
                self.walk_loop(&kind, Self::block);
                self.base.out.extend(announcements);
            }
            StmtKind::If { .. }
            | StmtKind::Block(_)
            | StmtKind::Switch { .. }
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Label(_)
            | StmtKind::Goto(_)
            | StmtKind::ComputedGoto(_)
            | StmtKind::Break
            | StmtKind::Continue => {
                self.end_all_runs();
                kind.blocks().for_each(|inner| self.block(inner));
            }
        }
        self.base.out.push(id);
    }

    /// Whether a statement sets nothing but temporaries, as the `If` of a `?:` or `&&` may.
    pub fn only_computes(&self, id: StmtId) -> bool {
        let body = &*self.base.body;
        match body[id].kind {
            StmtKind::Set(local, _) | StmtKind::Load(local, _) => body[local].name.is_none(),
            StmtKind::Call(ref call) => self.is_library_allocator(call),
            StmtKind::If { then, otherwise, .. } => [then, otherwise]
                .iter()
                .flat_map(|&side| &body[side].statements)
                .all(|&it| recurse(|| self.only_computes(it))),
            _ => false,
        }
    }

    fn load(&mut self, id: StmtId, result: LocalId, place: PlaceId) {
        self.access(place, Use::Read);
        self.vet_untagged(place);
        self.base.out.push(id);
        if !self.is_automatic(result) {
            return;
        }
        let is_member = !self.is_total && self.promise(self.place_type(place)).notation == Notation::Attribute;
        if is_member && self.base.is_temporary(result) {
            self.homes[result] = self.base.declaration_of(place).map(Home::Member);
            return;
        }
        let pointer = self.base.read(result);
        let value = self.loaded(place, pointer);
        let value = self.with_resumed_search(result, value);
        self.give(result, value, pointer);
    }

    fn set(&mut self, local: LocalId, pointer: ExprId) {
        let (value, Local { name, ty, .. }) = (self.infer(pointer), self.base.body[local].clone());
        let value = self.follow_automatic_end(local, value, pointer);
        if name.is_some() {
            let (target, clears) = (self.base.local_term(local), self.base.constant(pointer) == Some(0));
            let name = self.base.name_of_local(local);
            self.vet_reference_kept(local, pointer);
            let assignment = Assignment { target, place: None, value, clears, source: None };
            if !(self.is_total && self.grouped.contains(&name) && self.assign_in_group(assignment)) {
                self.assign_outside_groups(name);
                if !self.is_automatic(local) && self.types().is_pointer(ty) {
                    let (declaration, target) =
                        (self.base.variables[local].declaration, format!("'{}'", self.base.spell(name)));
                    let declaration = declaration.map(|it| self.about_value(it, pointer));
                    self.meet(value, pointer, ty, declaration, &target);
                }
            }
            self.forget_search(local, Some(pointer));
        }
        if self.is_automatic(local) {
            self.give(local, value, pointer);
        }
    }

    /// A declaration that names its own subject, as it will be once the subject has this value.
    fn about_value(&mut self, mut declaration: Declaration, value: ExprId) -> Declaration {
        let (old, new) = (declaration.subject, self.base.value_term(value));
        let types = &mut self.base.module.types;
        declaration.declared.bounds = declaration
            .declared
            .bounds
            .map(|term| types.map_term(term, &mut |_, part| if part == old { new } else { part }));
        declaration
    }

    /// Gives false if the place is in no group.
    fn assign_place(&mut self, place: PlaceId, value: Bounded, clears: bool, source: Option<PlaceId>) -> bool {
        let is_grouped = self.may_be_grouped(place) && {
            let target = self.base.place_term(place);
            self.assign_in_group(Assignment { target, place: Some(place), value, clears, source })
        };
        if !is_grouped {
            let name = self.base.name_of_place(place);
            self.assign_outside_groups(name);
        }
        is_grouped
    }

    fn store(&mut self, place: PlaceId, pointer: ExprId) {
        let (value, ty) = (self.infer(pointer), self.place_type(place));
        self.access(place, Use::Write(Some(pointer)));
        let value = match self.base.module.exprs[place].kind {
            PlaceKind::Local(local) => self.follow_automatic_end(local, value, pointer),
            _ => value,
        };
        let is_grouped = self.assign_place(place, value, self.base.constant(pointer) == Some(0), None);
        if let Some(local) = self.automatic_place(place) {
            return self.give(local, value, pointer);
        }
        match self.promise(ty).kind {
            _ if !self.types().is_pointer(ty) || !self.is_total => {}
            PointerKind::Automatic { .. } => self.store_wide(place, value, pointer),
            kind => {
                let declaration = if kind == PointerKind::Array { self.base.declaration_of(place) } else { None };
                if !(is_grouped && declaration.is_some_and(|it| !self.related_names(&it).is_empty())) {
                    let target = format!("'{}'", self.base.spell_place(place));
                    let declaration = declaration.map(|it| self.about_value(it, pointer));
                    self.meet(value, pointer, ty, declaration, &target);
                }
            }
        }
    }

    /// Copies an aggregate, or zeroes it. The declarations that lie wholly inside it stay true.
    fn copy(&mut self, to: PlaceId, from: Option<PlaceId>) {
        if let Some(from) = from {
            self.access(from, Use::Read);
            self.vet_untagged(from);
            let (ty, target) = (self.place_type(from), self.base.name_of_place(to));
            if self.must_start_zeroed(ty) && self.types().record(ty).is_some() && !self.is_retagging(target) {
                let name = self.base.name_of_place(from);
                self.before_reading_members(name);
            }
            if let PlaceKind::Global(literal) = self.base.module.exprs[from].kind
                && let Definition::Data(Init::Units(units)) = &self.base.module.globals[literal].definition
            {
                self.check_room_for_terminator(to, &units.clone());
            }
        }
        self.access(to, Use::Write(None));
        if let Some(from) = from.filter(|&it| self.is_total && self.has_counted_member(self.place_type(it))) {
            self.check_copied_count(to, from);
        }
        self.assign_place(to, Bounded::NULL, from.is_none(), from);
    }

    /// A copy of a structure brings its count, but not the elements.
    fn check_copied_count(&mut self, to: PlaceId, from: PlaceId) {
        let [target, source] = [to, from].map(|place| self.base.module.address_of(place));
        let room = self.address_value(to);
        let Some((room, elements)) =
            self.with_flexible(room, target).range().zip(self.counted_elements(self.place_type(from), source))
        else {
            return;
        };
        let (start, new_start) = (self.base.address(source), self.base.address(target));
        let needed = self.base.modular(BinaryOp::Subtract, elements.upper, start);
        let available = self.base.modular(BinaryOp::Subtract, room.upper, new_start);
        let fits = self.base.compare(BinaryOp::LessEqual, needed, available);
        self.require(Fault::BadBounds, fits, |base| {
            format!("the copied count claims more than '{}' has", base.spell_place(to))
        });
    }
}
