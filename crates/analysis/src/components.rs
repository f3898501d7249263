//! The strongly connected components of a directed graph, by Tarjan's algorithm.

use cordon_base::recurse;

/// Each component comes after all those that it has edges to.
pub fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let states = vec![State::Unseen; successors.len()];
    let mut search = Search { successors, states, stack: Vec::new(), found: Vec::new() };
    for vertex in 0..successors.len() {
        search.visit(vertex);
    }
    search.found
}

#[derive(Clone, Copy)]
enum State {
    Unseen,
    OnStack(usize),
    Done,
}

struct Search<'a> {
    successors: &'a [Vec<usize>],
    states: Vec<State>,
    stack: Vec<usize>,
    found: Vec<Vec<usize>>,
}

impl Search<'_> {
    /// Gives the lowest position on the stack that the vertex leads to.
    fn visit(&mut self, vertex: usize) -> usize {
        let position = match self.states[vertex] {
            State::Unseen => self.stack.len(),
            State::OnStack(position) => return position,
            State::Done => return usize::MAX,
        };
        self.states[vertex] = State::OnStack(position);
        self.stack.push(vertex);
        let lowest =
            self.successors[vertex].iter().map(|&next| recurse(|| self.visit(next))).fold(position, usize::min);
        if lowest == position {
            let component = self.stack.split_off(position);
            component.iter().for_each(|&member| self.states[member] = State::Done);
            self.found.push(component);
        }
        lowest
    }
}
