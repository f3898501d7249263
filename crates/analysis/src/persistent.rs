//! A map for the states of a data-flow analysis: a copy is free, and a merge costs only what the two differ by.

use std::marker::PhantomData;
use std::rc::Rc;

use cranelift_entity::EntityRef;

const DIGIT_BITS: u32 = 4;
const FAN_OUT: usize = 1 << DIGIT_BITS;

type Link<V> = Option<Rc<Node<V>>>;

#[derive(Clone)]
enum Node<V> {
    Value(V),
    Branch(Box<[Link<V>; FAN_OUT]>),
}

/// A trie over the digits of a key's index, whose copies share their unchanged parts.
#[derive(Clone)]
pub struct PersistentMap<K, V> {
    root: Link<V>,
    digits: u32,
    key: PhantomData<K>,
}

fn digit(index: usize, level: u32) -> usize {
    (index >> (level * DIGIT_BITS)) % FAN_OUT
}

fn child<V>(link: &Link<V>, digit: usize) -> &Link<V> {
    match link.as_deref() {
        Some(Node::Branch(children)) => &children[digit],
        _ => &None,
    }
}

fn value<V>(link: &Link<V>) -> Option<&V> {
    match link.as_deref() {
        Some(Node::Value(value)) => Some(value),
        _ => None,
    }
}

impl<K: EntityRef, V: Clone + PartialEq> PersistentMap<K, V> {
    /// An empty map for keys whose indices are below `limit`.
    pub fn new(limit: usize) -> Self {
        PersistentMap { root: None, digits: limit.max(1).ilog2() / DIGIT_BITS + 1, key: PhantomData }
    }

    pub fn get(&self, key: K) -> Option<&V> {
        value((0..self.digits).rev().fold(&self.root, |link, level| child(link, digit(key.index(), level))))
    }

    pub fn set(&mut self, key: K, new: Option<V>) {
        if self.get(key) == new.as_ref() {
            return;
        }
        let mut link = &mut self.root;
        for level in (0..self.digits).rev() {
            let node = link.get_or_insert_with(|| Rc::new(Node::Branch(Box::default())));
            let Node::Branch(children) = Rc::make_mut(node) else { unreachable!("values are all at one depth") };
            link = &mut children[digit(key.index(), level)];
        }
        *link = new.map(|new| Rc::new(Node::Value(new)));
    }

    /// The keys at which two maps of the same limit differ, in ascending order.
    pub fn differences(&self, other: &Self) -> Vec<K> {
        fn compare<V: PartialEq>(a: &Link<V>, b: &Link<V>, digits: u32, index: usize, found: &mut Vec<usize>) {
            if a.as_ref().map(Rc::as_ptr) == b.as_ref().map(Rc::as_ptr) {
                return;
            }
            if digits == 0 {
                return found.extend((value(a) != value(b)).then_some(index));
            }
            for digit in 0..FAN_OUT {
                compare(child(a, digit), child(b, digit), digits - 1, index * FAN_OUT + digit, found);
            }
        }
        let mut found = Vec::new();
        compare(&self.root, &other.root, self.digits, 0, &mut found);
        found.into_iter().map(K::new).collect()
    }
}
