//! Functions and objects of static storage: merges their declarations, and makes each a global once it is used.

use std::ops::{Index, IndexMut};

use cordon_ir::Inline;
use cranelift_entity::entity_impl;

use super::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct EntityId(u32);
entity_impl!(EntityId, "entity");

pub(super) struct Entity {
    /// What the declarations have said so far. The module's copy is brought up to date at the end.
    pub global: Global,
    /// Its id in the module, once something names it.
    pub id: Option<GlobalId>,
    pub code: Option<Code>,
    /// What its definition needs.
    pub references: Vec<EntityId>,
    /// It has only been called, never declared.
    pub implicit: bool,
    pub inline: InlineSpellings,
}

pub(super) enum Code {
    /// A system header's function, which is typed only if it is needed. The type is that of its specifiers.
    Deferred(ast::FunctionId, TypeId),
    /// With the prototyped type that it has as a global.
    Typed(Box<tree::Function>, TypeId),
}

/// Which spellings the declarations of a function at file scope have had.
#[derive(Clone, Copy, Default)]
pub(super) struct InlineSpellings {
    plain_inline: bool,
    extern_inline: bool,
    not_inline: bool,
    pub definition_is_inline: bool,
}

#[derive(Default)]
pub(super) struct Entities {
    pub all: PrimaryMap<EntityId, Entity>,
    /// Those with linkage, whichever scope declared them.
    pub linked: FxHashMap<Symbol, EntityId>,
    pub overloads: FxHashMap<Symbol, Vec<EntityId>>,
    pub by_global: FxHashMap<GlobalId, EntityId>,
    /// The definitions, in the order of the source.
    pub defined: Vec<EntityId>,
    pub named_in_assembly: FxHashSet<Symbol>,
}

impl Index<EntityId> for Entities {
    type Output = Entity;

    fn index(&self, id: EntityId) -> &Entity {
        &self.all[id]
    }
}

impl IndexMut<EntityId> for Entities {
    fn index_mut(&mut self, id: EntityId) -> &mut Entity {
        &mut self.all[id]
    }
}

impl Entities {
    pub fn add(&mut self, global: Global) -> EntityId {
        let (references, inline) = (Vec::new(), InlineSpellings::default());
        self.all.push(Entity { global, id: None, code: None, references, implicit: false, inline })
    }
}

/// One declaration of something with linkage.
pub(super) struct Redeclaration<'a> {
    pub name: ast::Name,
    pub ty: TypeId,
    pub specifiers: &'a ast::Specifiers,
    pub attributes: Attributes,
    pub asm_label: Option<&'a [u8]>,
}

impl Typer<'_> {
    pub(super) fn global_id(&mut self, entity: EntityId) -> GlobalId {
        let Entity { global, id, .. } = &mut self.entities.all[entity];
        let stand_in = || Global::new(global.name, global.ty, global.linkage, global.origin, global.loc);
        *id.get_or_insert_with(|| {
            let id = self.module.globals.push(stand_in());
            self.entities.by_global.insert(id, entity);
            id
        })
    }

    /// Makes the current definition need the entity.
    pub(super) fn refer_to(&mut self, entity: EntityId) -> GlobalId {
        self.references.push(entity);
        self.global_id(entity)
    }

    pub(super) fn entity_expression(&mut self, entity: EntityId, loc: Loc) -> ExprId {
        let global = self.refer_to(entity);
        self.node(ExprKind::Global(global), self.entities[entity].global.ty, loc)
    }

    /// The up-to-date form of a global.
    pub(super) fn global(&self, id: GlobalId) -> &Global {
        self.entities.by_global.get(&id).map_or(&self.module.globals[id], |&entity| &self.entities[entity].global)
    }

    pub(super) fn declare_linked(&mut self, mut new: Redeclaration<'_>) -> EntityId {
        let name = new.name;
        let overloadable = self.host() == Host::Clang && new.attributes.has(&self.module.names, "overloadable");
        match self.ordinary.find_here(name.symbol) {
            None | Some(Binding::Entity(_) | Binding::Overloads) => {}
            Some(other) => self.report_redeclaration(name, other),
        }
        let is_static = new.specifiers.storage == Some(ast::StorageClass::Static)
            || new.specifiers.constexpr && new.specifiers.storage.is_none();
        let earlier = if overloadable {
            let mut candidates = self.entities.overloads.get(&name.symbol).into_iter().flatten().copied();
            candidates.find(|&entity| self.compatible(self.entities[entity].global.ty, new.ty))
        } else {
            self.entities.linked.get(&name.symbol).copied()
        };
        let entity = match earlier {
            Some(entity) => {
                self.redeclare_annotations(entity, name, &mut new.ty);
                if self.prepare_redeclaration(entity, name, &mut new.ty) {
                    self.merge_declaration(entity, &new, is_static);
                }
                entity
            }
            None => {
                let linkage = if is_static { Linkage::Internal } else { Linkage::External };
                let entity = self.entities.add(Global::new(name.symbol, new.ty, linkage, Origin::File, name.loc));
                if overloadable {
                    self.entities.overloads.entry(name.symbol).or_default().push(entity);
                } else {
                    self.entities.linked.insert(name.symbol, entity);
                }
                entity
            }
        };
        if self.entities[entity].global.linkage == Linkage::Internal {
            new.attributes.remove(&self.module.names, &["overloadable"]);
        } else if !self.entities[entity].global.attributes.has(&self.module.names, "visibility") {
            self.add_visibility(&mut new.attributes);
        }
        self.add_properties(entity, new);
        self.ordinary.bind(name.symbol, if overloadable { Binding::Overloads } else { Binding::Entity(entity) });
        entity
    }

    fn merge_declaration(&mut self, entity: EntityId, new: &Redeclaration<'_>, is_static: bool) {
        let Global { ty: old, linkage, loc: earlier, .. } = self.entities[entity].global;
        let implicit = std::mem::take(&mut self.entities[entity].implicit);
        let replaceable = implicit && self.types().is_function(new.ty);
        let name = self.text(new.name.symbol);
        let message = if !replaceable && !self.compatible(old, new.ty) {
            Some(format!(
                "conflicting types for '{name}': '{}' here, but '{}' before",
                self.spell(new.ty),
                self.spell(old)
            ))
        } else if is_static && linkage == Linkage::External && !implicit && !self.is_replaceable_inline(entity) {
            Some(format!("'{name}' is declared 'static' after a declaration that is not"))
        } else {
            None
        };
        if let Some(message) = message {
            self.diagnostics.error(new.name.loc, message).note(earlier, "the earlier declaration is here");
            self.entities[entity].global.ty = new.ty;
            return;
        }
        let ty = if implicit { new.ty } else { self.composite(old, new.ty) };
        let Entity { global, code, .. } = &mut self.entities[entity];
        global.ty = ty;
        // Either declaration may have had an `aligned` typedef that the composite type lacks.
        let (types, names) = (&self.module.types, &mut self.module.names);
        let align = types.align_of(old).max(types.align_of(new.ty));
        if align > types.align_of(ty) {
            global.attributes.add(names.intern("aligned"), vec![AttributeArgument::Int(align.into())]);
        }
        if is_static {
            global.linkage = Linkage::Internal;
        }
        // Later stages know the C library's functions by their being declared in a system header.
        if self.module.files[new.name.loc.file].system
            && code.is_none()
            && matches!(global.definition, Definition::None)
        {
            global.loc = new.name.loc;
        }
    }

    pub(super) fn add_properties(&mut self, entity: EntityId, mut new: Redeclaration<'_>) {
        let (specifiers, at_file_scope) = (new.specifiers, self.at_file_scope());
        if specifiers.noreturn {
            new.attributes.add(self.module.names.intern("noreturn"), Vec::new());
        }
        let Entity { global, inline, .. } = &mut self.entities[entity];
        attribute::merge(&mut global.attributes, new.attributes);
        global.thread_local |= specifiers.thread_local;
        if let Some(label) = new.asm_label {
            global.symbol.get_or_insert(self.module.names.intern(&String::from_utf8_lossy(label)));
            global.in_machine_register = specifiers.storage == Some(ast::StorageClass::Register);
        }
        match (specifiers.inline, specifiers.storage) {
            _ if !at_file_scope => {}
            (false, _) => inline.not_inline = true,
            (true, Some(ast::StorageClass::Extern)) => inline.extern_inline = true,
            (true, _) => inline.plain_inline = true,
        }
    }

    fn has_gnu_inline_rules(&self, entity: EntityId) -> bool {
        self.module.dialect.gnu89_inline
            || self.entities[entity].global.attributes.has(&self.module.names, "gnu_inline")
    }

    /// Whether its definition is GNU's `extern inline`, which a real one may follow.
    pub(super) fn is_replaceable_inline(&self, entity: EntityId) -> bool {
        let spellings = self.entities[entity].inline;
        spellings.definition_is_inline && spellings.extern_inline && self.has_gnu_inline_rules(entity)
    }

    /// C11 6.7.4, and its opposite in GNU C89.
    pub(super) fn inline_meaning(&self, entity: EntityId) -> Inline {
        let Entity { global, code, inline: spellings, .. } = &self.entities[entity];
        let only = if self.has_gnu_inline_rules(entity) {
            spellings.definition_is_inline && !spellings.plain_inline
        } else {
            !spellings.extern_inline && !spellings.not_inline
        };
        if code.is_none() || !spellings.plain_inline && !spellings.extern_inline {
            Inline::No
        } else if only && global.linkage == Linkage::External {
            Inline::Only
        } else {
            Inline::Hint
        }
    }

    pub(super) fn report_redefinition(&mut self, entity: EntityId, loc: Loc) {
        let global = &self.entities[entity].global;
        let message = format!("redefinition of '{}'", self.text(global.name));
        self.diagnostics.error(loc, message).note(global.loc, "the first definition is here");
    }

    /// Old C declares a function where it is first called. A library function gets the type that the host knows.
    pub(super) fn declare_implicitly(&mut self, name: Symbol, loc: Loc) -> EntityId {
        if let Some(&entity) = self.entities.linked.get(&name) {
            return entity;
        }
        let text = self.text(name).to_owned();
        let known = if self.module.dialect.hosted { self.library_signature(&text) } else { None };
        let signature = known.unwrap_or(Signature::unprototyped(TypeId::INT));
        let ty = self.module.types.intern(TypeKind::Function(signature));
        let entity = self.entities.add(Global::new(name, ty, Linkage::External, Origin::File, loc));
        self.entities[entity].implicit = true;
        self.entities.linked.insert(name, entity);
        entity
    }
}
