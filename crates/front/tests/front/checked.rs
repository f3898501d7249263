//! Checked C through the front end alone: damaged programs, types that share their parts, and warnings.

use crate::{Random, accept, compile};

const SOUND: &str = "
    struct list _For_any ( T ) { _Ptr < T > head ; _Ptr < struct list < T > > rest ; } ;
    struct text { _Array_ptr < char > bytes : count ( size ) ; int size ; char name _Nt_checked [ 4 ] ; } ;
    struct cell _For_any ( W : rep ( long ) ) { W value ; } ;
    typedef _Opaque void * handle ; int * plain : itype ( _Ptr < int > ) ;
    _For_any ( T ) _Ptr < T > first ( struct list < T > list , long size : sizeof ( T ) ) { return list . head ; }
    _Checked _Array_ptr < char > rest ( _Ptr < struct text > text , int n _Where n > 0 , handle opaque ) : count ( n ) {
        typedef _Reveal _Ptr < int > handle ; struct list < int > list = { ( _Ptr < int > ) opaque , 0 } ;
        _Exists ( U , struct list < U > ) hidden = _Pack ( list , _Exists ( V , struct list < V > ) , int ) ;
        _Unpack ( X ) struct list < X > open = hidden ; _Nt_array_ptr < char > name = text -> name ;
        _Bundled { text -> size = n ; text -> bytes = 0 _Where _Holds ( * text ) ; }
        _Dynamic_check ( * first < int > ( list , sizeof ( int ) ) < * plain ) ;
        return _Dynamic_bounds_cast < _Array_ptr < char > > ( n ? name : text -> bytes , count ( n ) ) ;
    }";

#[test]
fn swapping_tokens_never_panics() {
    accept(SOUND);
    let mut random = Random(3);
    let refuses = |_: &usize| {
        let mut tokens: Vec<&str> = SOUND.split_whitespace().collect();
        let position = random.below(tokens.len());
        let is_word = |token: &str| token.starts_with(|first: char| first.is_alphanumeric() || first == '_');
        let alike: Vec<&str> = tokens.iter().copied().filter(|it| is_word(it) == is_word(tokens[position])).collect();
        tokens[position] = alike[random.below(alike.len())];
        !compile(&tokens.join(" ")).1.is_empty()
    };
    let refused = (0..ROUNDS).filter(refuses).count();
    assert!((ROUNDS / 2..ROUNDS).contains(&refused), "{refused} were refused");
}

const ROUNDS: usize = 1500;

#[test]
fn types_that_share_their_parts_are_not_walked_as_trees() {
    let chain = |link: fn(usize) -> String| (0..60).map(link).collect::<String>();
    let pairs = chain(|level| format!("typedef struct pair<t{level}, t{level}> t{};", level + 1));
    accept(&format!("struct pair _For_any(A, B) {{ _Ptr<A> a; _Ptr<B> b; }}; typedef int t0; {pairs} t60 deep;"));
    let functions = chain(|level| format!("typedef _Ptr<t{level} (t{level})> t{};", level + 1));
    accept(&format!(
        "typedef _Ptr<int> t0; {functions} _For_any(T) void take(t60 a, _Ptr<T> b);
         _Checked void give(t60 deep) {{ take<int>(deep, 0); }}"
    ));
}

#[test]
fn the_hosts_commonest_warnings_are_given() {
    let (_, warnings) = compile(
        "void f(_Ptr<const int> fixed, long *wide) {
             _Ptr<int> loose = fixed;
             int *narrow = wide;
             narrow = 5;
             undeclared();
             narrow = 0, fixed = loose;
         }",
    );
    assert_eq!(warnings.iter().map(|&(line, _)| line).collect::<Vec<_>>(), [2, 3, 4, 5]);
}
