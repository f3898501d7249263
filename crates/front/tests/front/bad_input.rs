//! Damaged and very long programs give errors or valid IR, and never a panic.

use crate::{Random, accept, compile, diagnostics};

const SOUND: &str = "
    typedef int quad __attribute__ ( ( vector_size ( 16 ) ) ) ; enum colour { RED , BLUE = 4 } ;
    struct node { int value : 5 ; char name [ 4 ] ; union { long whole ; double real ; } ; struct node * next ; } ;
    static const struct node first = { 1 , \"ab\" , . real = 2.5 , 0 } , * last = & first ;
    int table [ ] [ 2 ] = { [ 0 ... 1 ] = { RED , 1 } , 3 } , sum ( int , ... ) ;
    int walk ( struct node * node , int count , int grid [ ] [ count ] , __builtin_va_list list ) {
        quad lanes = { 1 , 2 } ; _Complex double z = 1.0i * count ; struct node copy = * node ; _Atomic int shared = 0 ;
        for ( int i = 0 ; i < count && node ; i ++ , node = node -> next ) grid [ i ] [ 1 ] += node -> value ;
        switch ( count ) { case BLUE : lanes = lanes * count << 1 ; break ; default : shared ++ ; goto done ; }
        copy . whole = count ? sizeof * grid : ( long ) __real__ z ; count = __builtin_va_arg ( list , int ) ;
        done : return sum ( ( { lanes [ 0 ] ; } ) , ( struct node ) { . next = & copy } . name , table [ 1 ] - * grid ) ;
    }";

#[test]
fn swapping_tokens_never_panics() {
    accept(SOUND);
    let faulty = diagnostics::files().into_iter().map(|(_, text)| diagnostics::without_comments(&text));
    let texts: Vec<String> = faulty.chain(std::iter::repeat_n(SOUND.into(), 10)).collect();
    let (mut random, mut refused) = (Random(1), 0);
    for _ in 0..ROUNDS {
        let mut tokens: Vec<&str> = random.pick(&texts).split_whitespace().collect();
        let position = random.below(tokens.len());
        let is_word = |token: &str| token.starts_with(|first: char| first.is_alphanumeric() || first == '_');
        let alike: Vec<&str> =
            tokens.iter().copied().filter(|token| is_word(token) == is_word(tokens[position])).collect();
        tokens[position] = alike[random.below(alike.len())];
        refused += usize::from(!compile(&tokens.join(" ")).1.is_empty());
    }
    assert!((ROUNDS / 2..ROUNDS).contains(&refused), "{refused} were refused");
}

const ROUNDS: usize = 1500;

#[test]
fn types_that_share_their_parts_are_not_walked_as_trees() {
    let chain: String = (0..100).map(|level| format!("typedef void (*t{})(t{level}, t{level});", level + 1)).collect();
    accept(&format!("typedef int t0; {chain} t100 first, second; void copy(void) {{ first = second; }}"));
}

#[test]
fn long_chains_need_no_deep_stack() {
    let chain = |link: &str| link.repeat(20_000);
    accept(&format!("int f(int x) {{ return x {}; }}", chain("+ x")));
    accept(&format!("int f(int x) {{ if (x {}) return 1; return 0; }}", chain("&& x")));
    accept(&format!("int f(int x) {{ return (x {}); }}", chain(", x")));
    accept(&format!("double sum = 1.0 {};", chain("+ 1.0")));
    accept(&format!("const int one = 1; int sum = one {};", chain("+ one")));
    accept(&format!("struct s {{ struct s *next; }}; void *f(struct s *p) {{ return p {}; }}", chain("->next")));
}
