//! Names inside a function. A variable keeps the user's name unless it would then hide one that is needed.

use cordon_base::{Symbol, recurse};
use cordon_ir::*;
use cranelift_entity::EntitySet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::locals_named;
use crate::names::{FileNames, is_identifier};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Entity {
    Local(LocalId),
    Global(GlobalId),
    /// Something that the host or the prelude declares.
    Predeclared,
}

#[derive(Default)]
pub struct LocalNames {
    renamed: FxHashSet<Entity>,
    renamed_labels: EntitySet<LabelId>,
}

impl LocalNames {
    pub fn new(module: &Module, body: &Body, statics: &[GlobalId], file_names: &FileNames<'_>) -> LocalNames {
        let (visible, names) = (FxHashMap::default(), LocalNames::default());
        let mut namer = Namer { module, body, file_names, statics, visible, names };
        let statics_named = statics.iter().map(|&id| (module.globals[id].name, Entity::Global(id)));
        // Statics come last, as the likeliest to have been declared in an inner block.
        let outermost = named_locals(body, &body.parameters).chain(named_locals(body, &body[body.root].locals));
        outermost.chain(statics_named).for_each(|(name, entity)| namer.declare(name, entity, body.root));
        statics.iter().for_each(|&id| module.globals_named_by(id, |named| namer.mention_global(named)));
        namer.contents(body.root);
        let mut label_names = FxHashSet::default();
        for (id, label) in body.labels.iter() {
            if !label.name.is_some_and(|name| is_identifier(&module.names[name]) && label_names.insert(name)) {
                namer.names.renamed_labels.insert(id);
            }
        }
        namer.names
    }

    pub fn is_local_renamed(&self, local: LocalId) -> bool {
        self.renamed.contains(&Entity::Local(local))
    }

    pub fn is_static_renamed(&self, id: GlobalId) -> bool {
        self.renamed.contains(&Entity::Global(id))
    }

    pub fn is_label_renamed(&self, label: LabelId) -> bool {
        self.renamed_labels.contains(label)
    }
}

fn named_locals<'a>(body: &'a Body, locals: &'a [LocalId]) -> impl Iterator<Item = (Symbol, Entity)> + 'a {
    locals.iter().filter_map(|&local| Some((body[local].name?, Entity::Local(local))))
}

struct Namer<'a> {
    module: &'a Module,
    body: &'a Body,
    file_names: &'a FileNames<'a>,
    /// By ascending id.
    statics: &'a [GlobalId],
    /// For each name, the entities in scope that still have it and their blocks, innermost last.
    visible: FxHashMap<Symbol, Vec<(Entity, BlockId)>>,
    names: LocalNames,
}

impl Namer<'_> {
    fn declare(&mut self, name: Symbol, entity: Entity, block: BlockId) {
        let holders = self.visible.entry(name).or_default();
        if holders.last().is_some_and(|&(_, other)| other == block) || !is_identifier(&self.module.names[name]) {
            self.names.renamed.insert(entity);
        } else {
            holders.push((entity, block));
        }
    }

    fn block(&mut self, block: BlockId) {
        let locals = &self.body[block].locals;
        named_locals(self.body, locals).for_each(|(name, entity)| self.declare(name, entity, block));
        recurse(|| self.contents(block));
        for (name, entity) in named_locals(self.body, locals) {
            self.visible.entry(name).or_default().pop_if(|(holder, _)| *holder == entity);
        }
    }

    fn contents(&mut self, block: BlockId) {
        let (module, body) = (self.module, self.body);
        for local in body[block].locals.iter().map(|&local| &body[local]) {
            local.on_unwind.into_iter().for_each(|function| self.mention_global(function));
            if let Storage::Dynamic { count } = local.storage {
                self.mention_local(count);
            }
        }
        for kind in body[block].statements.iter().map(|&id| &body[id].kind) {
            locals_named(module, kind, |local| self.mention_local(local));
            kind.results(|local| self.mention_local(local));
            kind.operands(|operand| module.globals_in(operand, &mut |id| self.mention_global(id)));
            match *kind {
                StmtKind::Call(Call { callee: Callee::Direct(id), .. }) => self.mention_global(id),
                StmtKind::Call(Call { callee: Callee::Runtime(name), .. }) => self.mention(name, Entity::Predeclared),
                _ => kind.blocks().for_each(|inner| self.block(inner)),
            }
        }
    }

    fn mention_local(&mut self, local: LocalId) {
        if let Some(name) = self.body[local].name {
            self.mention(name, Entity::Local(local));
        }
    }

    fn mention_global(&mut self, id: GlobalId) {
        if self.file_names.is_kept(id) || self.statics.binary_search(&id).is_ok() {
            self.mention(self.module.globals[id].name, Entity::Global(id));
        }
    }

    /// Renames whatever hides the entity here.
    fn mention(&mut self, name: Symbol, entity: Entity) {
        let Some(holders) = self.visible.get_mut(&name).filter(|_| !self.names.renamed.contains(&entity)) else {
            return;
        };
        while let Some((hiding, _)) = holders.pop_if(|(holder, _)| *holder != entity) {
            self.names.renamed.insert(hiding);
        }
    }
}
