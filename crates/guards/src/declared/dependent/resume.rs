//! Lets a loop over a string that lives in memory, as in `item->name[i]`, resume each search where the last one ended.
//!
//! A string is known by its address, which is enough while nothing can free it.

use cordon_libc::Usage;

use super::*;

impl Walker<'_> {
    /// Walks a loop's blocks.
    pub fn walk_loop(&mut self, statement: &StmtKind, mut walk: impl FnMut(&mut Self, BlockId)) {
        let resumes =
            self.is_total && self.searches.is_none() && statement.blocks().all(|it| self.keeps_strings(it, false));
        if resumes {
            self.searches = Some(Vec::new());
        }
        statement.blocks().for_each(|inner| walk(self, inner));
        self.base.out.extend(self.searches.take_if(|_| resumes).into_iter().flatten());
    }

    /// Whether a block is entered only from its start, and cannot put a new string where an old one was.
    fn keeps_strings(&self, block: BlockId, in_switch: bool) -> bool {
        self.base.body[block].statements.iter().all(|&id| match &self.base.body[id].kind {
            StmtKind::Case(..) | StmtKind::Default => in_switch,
            StmtKind::Label(_) | StmtKind::Asm(_) | StmtKind::Copy { .. } => false,
            &StmtKind::Store(place, _) => !self.types().is_pointer(self.place_type(place)),
            StmtKind::Call(call) => self.frees_nothing(call),
            kind => {
                let in_switch = in_switch || matches!(kind, StmtKind::Switch { .. });
                kind.blocks().all(|inner| recurse(|| self.keeps_strings(inner, in_switch)))
            }
        })
    }

    fn frees_nothing(&self, call: &Call) -> bool {
        let module = &*self.base.module;
        match (self.base.library().modelled(module, call), call.callee) {
            (Some(function), _) => {
                matches!(function.reach, cordon_libc::Reach::Computes | cordon_libc::Reach::Outside)
                    && function.role.is_none_or(|role| role == cordon_libc::Role::Length)
                    && function
                        .parameters
                        .iter()
                        .all(|it| !it.freed && it.stores.is_none() && it.usage != Usage::Callback)
            }
            (None, Callee::Direct(function)) => ["const", "pure"].iter().any(|it| module.has_attribute(function, it)),
            (None, _) => false,
        }
    }

    /// Gives a string that has just been read into `register` the search of the loop's last pass, if it is the same one.
    pub fn with_resumed_search(&mut self, register: LocalId, mut value: Bounded) -> Bounded {
        let Some(tail) = value.tail.as_mut().filter(|_| self.searches.is_some() && self.steps.from.contains(&register))
        else {
            return value;
        };
        let [string, reached] = [(); 2].map(|()| self.cleared_register());
        let (zero, pointer) = (self.base.module.size(0), self.base.read(register));
        let forget = self.base.body.generated(StmtKind::Set(string, zero), self.base.loc);
        self.searches.iter_mut().for_each(|before| before.push(forget));
        let (address, last, so_far) = (self.base.address(pointer), self.base.read(string), self.base.read(reached));
        let is_same = self.base.compare(BinaryOp::Equal, address, last);
        let so_far = self.base.module.select(is_same, so_far, zero);
        self.base.emit(StmtKind::Set(reached, so_far));
        self.base.emit(StmtKind::Set(string, address));
        tail.reached = Some(reached);
        value
    }
}
