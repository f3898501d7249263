//! The end of a translation unit: finds what is needed, types the deferred bodies among it, and completes the globals.

use cordon_ir::{Inline, PlaceKind, Substitution};

use super::entity::Code;
use super::*;

/// Attributes that name another entity by its symbol.
const ALIASING_ATTRIBUTES: &[&str] = &["alias", "ifunc", "weakref"];

impl Typer<'_> {
    pub(super) fn finish(mut self) -> Vec<(GlobalId, tree::Function)> {
        self.pragmas.pack = None;
        self.end_scopes();
        self.apply_symbol_pragmas();
        self.complete_tentative_definitions();
        self.keep_for_assembly();
        let needed = self.needed_entities();
        self.finish_members();
        let mut listed = vec![false; needed.len()];
        for &entity in self.entities.defined.iter().rev() {
            if needed[entity.index()] && !std::mem::replace(&mut listed[entity.index()], true) {
                self.module.order.extend(self.entities[entity].id);
            }
        }
        self.module.order.reverse();
        let mut bodies = Vec::new();
        let mut retyped = false;
        for entity in self.entities.all.keys() {
            let Some(id) = self.entities[entity].id else { continue };
            let first_type = self.module.globals[id].ty;
            let (global, body) = self.final_form(entity, needed[entity.index()]);
            retyped |= global.ty != first_type;
            self.module.globals[id] = global;
            bodies.extend(body.map(|body| (id, body)));
        }
        if retyped {
            self.module.substitute_throughout(&mut FinalTypes);
        }
        bodies
    }

    fn apply_symbol_pragmas(&mut self) {
        for (name, symbol) in std::mem::take(&mut self.pragmas.renamed) {
            if let Some(&entity) = self.entities.linked.get(&name) {
                self.entities[entity].global.symbol.get_or_insert(symbol);
            }
        }
        for (name, target, loc) in std::mem::take(&mut self.pragmas.weak) {
            let linked = |name| self.entities.linked.get(&name).copied();
            let entity = match (linked(name), target.and_then(linked)) {
                (Some(entity), _) => entity,
                (None, Some(target)) => {
                    let ty = self.entities[target].global.ty;
                    self.entities.add(Global::new(name, ty, Linkage::External, Origin::File, loc))
                }
                (None, None) => continue,
            };
            let names = &mut self.module.names;
            let attributes = &mut self.entities[entity].global.attributes;
            attributes.add(names.intern("weak"), Vec::new());
            if let Some(target) = target {
                let target = AttributeArgument::String(names[target].as_bytes().into());
                attributes.add(names.intern("alias"), vec![target]);
            }
        }
    }

    /// C11 6.9.2: `int a[];` has one element in the end.
    fn complete_tentative_definitions(&mut self) {
        for entity in self.entities.all.keys() {
            let Global { name, ty, loc, definition: Definition::Tentative, .. } = self.entities[entity].global else {
                continue;
            };
            self.entities[entity].global.ty = match self.types().array_length(ty) {
                Some(Length::Unknown) => self.with_length(ty, 1),
                _ => self.require_complete(ast::Name { symbol: name, loc }, ty),
            };
        }
    }

    /// Without optimisation gcc emits an unused `static`, and assembly may count on that.
    fn keep_for_assembly(&mut self) {
        for &entity in &self.entities.defined {
            let is_inline = self.inline_meaning(entity) != Inline::No;
            let global = &mut self.entities.all[entity].global;
            if (global.linkage, global.origin, is_inline) == (Linkage::Internal, Origin::File, false)
                && self.entities.named_in_assembly.contains(&global.symbol.unwrap_or(global.name))
            {
                global.attributes.add(self.module.names.intern("used"), Vec::new());
            }
        }
    }

    fn is_root(&self, entity: EntityId) -> bool {
        let Entity { global, code, .. } = &self.entities[entity];
        let has = |name: &str| global.attributes.has(&self.module.names, name);
        let external = global.linkage == Linkage::External;
        if code.is_none() && matches!(global.definition, Definition::None) {
            return global.in_machine_register || external && (has("alias") || has("ifunc"));
        }
        if code.is_some() && self.module.dialect.keeps_unused && !self.module.files[global.loc.file].system {
            return true;
        }
        self.inline_meaning(entity) != Inline::Only
            && (external || global.attributes.keep_their_entity(&self.module.names))
    }

    fn needed_entities(&mut self) -> Vec<bool> {
        let mut symbols = None;
        let mut pending: Vec<EntityId> = self.entities.all.keys().filter(|&entity| self.is_root(entity)).collect();
        pending.append(&mut self.checked.mentioned);
        pending.reverse();
        let mut needed = vec![false; self.entities.all.len()];
        while let Some(entity) = pending.pop() {
            if std::mem::replace(&mut needed[entity.index()], true) {
                continue;
            }
            self.global_id(entity);
            if let Some(Code::Deferred(definition, base)) = self.entities[entity].code {
                self.deferred_body(entity, definition, base);
                needed.resize(self.entities.all.len(), false);
            }
            pending.extend(self.resolve_alias(entity, &mut symbols));
            pending.append(&mut self.entities[entity].references);
        }
        needed
    }

    /// Turns the symbol in an `alias` into the global that has it.
    fn resolve_alias(
        &mut self,
        entity: EntityId,
        symbols: &mut Option<FxHashMap<Symbol, EntityId>>,
    ) -> Option<EntityId> {
        let attributes = &self.entities[entity].global.attributes.0;
        let (position, symbol) = attributes.iter().enumerate().find_map(|(position, it)| match &it.arguments[..] {
            [AttributeArgument::String(symbol)] if ALIASING_ATTRIBUTES.contains(&self.text(it.name)) => {
                Some((position, self.module.names.find(std::str::from_utf8(symbol).ok()?)?))
            }
            _ => None,
        })?;
        let target = *symbols.get_or_insert_with(|| self.entities_by_symbol()).get(&symbol)?;
        let argument = AttributeArgument::Global(self.global_id(target));
        self.entities[entity].global.attributes.0[position].arguments = vec![argument];
        Some(target)
    }

    /// Where several share a symbol, the one that is defined.
    fn entities_by_symbol(&self) -> FxHashMap<Symbol, EntityId> {
        let declared = self.entities.all.keys().chain(self.entities.defined.iter().copied());
        let globals = declared.map(|entity| (&self.entities[entity].global, entity));
        let at_file_scope = globals.filter(|(global, _)| global.origin == Origin::File);
        at_file_scope.map(|(global, entity)| (global.symbol.unwrap_or(global.name), entity)).collect()
    }

    /// What only dropped code named stays as a bare declaration, so that ids need not change.
    fn final_form(&mut self, entity: EntityId, needed: bool) -> (Global, Option<tree::Function>) {
        let inline = self.inline_meaning(entity);
        let Entity { global, code, .. } = &mut self.entities[entity];
        let bare = Global::new(global.name, global.ty, Linkage::Internal, Origin::Generated, global.loc);
        let (mut global, mut body) = (std::mem::replace(global, bare.clone()), None);
        if !needed {
            global = bare;
        } else if let Some(Code::Typed(tree, ty)) = code.take() {
            (global.ty, global.inline, body) = (ty, inline, Some(*tree));
        }
        global.ty = variable_length::erase(&mut self.module.types, global.ty);
        (global, body)
    }
}

/// Gives the addresses in static initialisers the types that their globals came to have.
struct FinalTypes;

impl Substitution for FinalTypes {
    fn value(&mut self, module: &mut Module, value: cordon_ir::ExprId) -> cordon_ir::ExprId {
        let cordon_ir::ExprKind::AddressOf(place) = module.exprs[value].kind else { return value };
        let address = module.address_of(place);
        module.convert(address, module.type_of(value))
    }

    fn place(&mut self, module: &mut Module, place: cordon_ir::PlaceId) -> cordon_ir::PlaceId {
        match module.exprs[place].kind {
            PlaceKind::Global(global) => module.global_place(global),
            _ => place,
        }
    }
}
