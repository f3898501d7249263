//! Decides which static locals stay inside their functions. The rest, which something outside names, move out.

use cordon_ir::reach::Reach;
use cordon_ir::{GlobalId, Module, Origin};
use cranelift_entity::SecondaryMap;

pub struct StaticHomes {
    pub function_of: SecondaryMap<GlobalId, Option<GlobalId>>,
    /// For each function, by ascending id, so that each comes after those that its initialiser names.
    pub statics_of: SecondaryMap<GlobalId, Vec<GlobalId>>,
}

impl StaticHomes {
    pub fn new(module: &Module, reach: &Reach) -> StaticHomes {
        let mut function_of = SecondaryMap::<GlobalId, Option<GlobalId>>::new();
        for id in reach.globals() {
            if let Origin::Local(function) = module.globals[id].origin
                && reach.contains(function)
                && module.globals[function].body().is_some()
            {
                function_of[id] = Some(function);
            }
        }
        let any_static = function_of.values().any(Option::is_some);
        // A static that moves out is itself outside, so the statics that it names are looked at again.
        let mut users: Vec<GlobalId> = reach.globals().filter(|_| any_static).collect();
        while let Some(user) = users.pop() {
            module.globals_named_by(user, |named| {
                let Some(home) = function_of[named] else { return };
                let is_inside = user == home || function_of[user] == Some(home) && named <= user;
                if !is_inside && module.label_owner(named).is_none() {
                    function_of[named] = None;
                    users.push(named);
                }
            });
        }
        let mut statics_of = SecondaryMap::<GlobalId, Vec<GlobalId>>::new();
        for (id, function) in function_of.iter() {
            if let Some(function) = *function {
                statics_of[function].push(id);
            }
        }
        StaticHomes { function_of, statics_of }
    }
}
