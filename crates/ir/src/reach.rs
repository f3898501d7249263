//! Which globals a module needs: those that the linker or an attribute keeps, and all that they name.

use cranelift_entity::EntitySet;

use crate::*;

/// The globals that must reach the host. The rest, such as a header's unused inline functions, can be ignored.
#[derive(Clone, Debug)]
pub struct Reach {
    reached: EntitySet<GlobalId>,
}

impl Reach {
    pub fn new(module: &Module) -> Reach {
        let mut pending: Vec<GlobalId> = module.globals.keys().filter(|&id| is_root(module, id)).collect();
        let mut reached = EntitySet::with_capacity(module.globals.len());
        while let Some(id) = pending.pop() {
            if reached.insert(id) {
                module.globals_named_by(id, |named| pending.push(named));
                pending.extend(module.label_owner(id));
            }
        }
        Reach { reached }
    }

    pub fn contains(&self, id: GlobalId) -> bool {
        self.reached.contains(id)
    }

    /// In the order of their ids.
    pub fn globals(&self) -> impl Iterator<Item = GlobalId> + '_ {
        self.reached.iter()
    }
}

fn is_root(module: &Module, id: GlobalId) -> bool {
    let global = &module.globals[id];
    let defined = match global.definition {
        Definition::None => module.is_alias(id),
        Definition::Tentative | Definition::Data(_) | Definition::Code(_) => global.inline != Inline::Only,
    };
    global.in_machine_register || defined && (global.linkage == Linkage::External || module.is_kept(id))
}

impl Module {
    /// Whether a definition matters although nothing names it.
    pub fn is_kept(&self, id: GlobalId) -> bool {
        self.globals[id].attributes.keep_their_entity(&self.names)
    }

    /// The globals that one's attributes and definition name, with repeats.
    pub fn globals_named_by(&self, id: GlobalId, mut visit: impl FnMut(GlobalId)) {
        let global = &self.globals[id];
        for argument in global.attributes.0.iter().flat_map(|attribute| &attribute.arguments) {
            if let AttributeArgument::Global(named) = *argument {
                visit(named);
            }
        }
        match &global.definition {
            Definition::None | Definition::Tentative => {}
            Definition::Data(init) => init.values(&mut |value| self.globals_in(Operand::Value(value), &mut visit)),
            Definition::Code(body) => {
                body.locals.values().filter_map(|local| local.on_unwind).for_each(&mut visit);
                for statement in body.walk() {
                    let kind = &body[statement].kind;
                    if let StmtKind::Call(Call { callee: Callee::Direct(callee), .. }) = *kind {
                        visit(callee);
                    }
                    kind.operands(|operand| self.globals_in(operand, &mut visit));
                }
            }
        }
    }

    /// The globals in an expression or a place.
    pub fn globals_in(&self, operand: Operand, visit: &mut impl FnMut(GlobalId)) {
        self.exprs.walk(operand, &mut |part| {
            if let Operand::Place(place) = part
                && let PlaceKind::Global(id) = self.exprs[place].kind
            {
                visit(id);
            }
        });
    }

    /// The function whose labels a static local's initialiser holds, if it holds any.
    pub fn label_owner(&self, id: GlobalId) -> Option<GlobalId> {
        let Global { origin: Origin::Local(function), definition: Definition::Data(init), .. } = &self.globals[id]
        else {
            return None;
        };
        let mut found = false;
        init.values(&mut |value| {
            self.exprs.walk(Operand::Value(value), &mut |part| {
                found |= matches!(part, Operand::Value(it) if matches!(self.exprs[it].kind, ExprKind::LabelAddress(_)));
            });
        });
        found.then_some(*function)
    }
}
