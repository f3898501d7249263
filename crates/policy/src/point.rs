//! The control points, and what a rule sees and gives at each.

macro_rules! points {
    ($($point:ident $sees:literal $gives:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Point {
            $($point,)*
        }

        impl Point {
            pub const ALL: &[Point] = &[$(Point::$point,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Point::$point => concat!(stringify!($point), "T"),)*
                }
            }

            fn signature(self) -> (&'static str, &'static str) {
                match self {
                    $(Point::$point => ($sees, $gives),)*
                }
            }
        }
    };
}

// `lt` stands for every location tag and `pc` for every program-counter tag, which all rules see.
points! {
    Global "name size literal" "pt vt lt",
    Local "name size parameter" "pt vt lt",
    Dealloc "pt lt" "vt lt",
    Malloc "name st" "pc pt vt lt",
    Free "pt lt at_start" "pc vt lt",
    Load "pt vt lt writes named volatile null errno reserved" "vt",
    Store "pt old vt lt writes named volatile null errno reserved" "pc vt lt",
    Assign "name old vt parameter" "vt",
    Const "" "pc vt",
    Unop "op vt" "pc vt",
    Binop "op left right pointer" "pc vt",
    Field "name pt" "pt",
    PICast "vt lt before null" "vt",
    IPCast "vt lt before null" "vt",
    PPCast "vt lt before null" "vt",
    IICast "vt" "vt",
    Adopt "vt lt before null" "vt",
    Split "vt" "pc",
    ExprSplit "vt" "pc",
    Label "name outer" "pc",
    ExprJoin "vt outer" "pc vt",
    Unassigned "name vt" "vt",
    Site "name" "pc",
    Call "caller callee" "pc",
    Arg "name size vt contents" "pc vt",
    Ret "name vt contents outer" "pc vt",
    ExtArg "callee name computes vt contents" "vt",
    ExtCall "callee computes vt" "pc",
    Compute "callee name computes vt" "vt",
}

impl Point {
    pub fn sees(self) -> impl Iterator<Item = &'static str> {
        self.signature().0.split_whitespace()
    }

    pub fn gives(self) -> impl Iterator<Item = &'static str> {
        self.signature().1.split_whitespace()
    }
}
