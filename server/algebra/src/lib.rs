//! Polynomials, guards and exact symbolic summation. Knows nothing of programs.
//!
//! A [`Piecewise`] value is a sum of terms, each a [`Guard`] times a [`Poly`]. Summing it over a variable
//! gives another one:
//!
//! ```
//! use costdist_algebra::{Cancel, Guard, Piecewise, Poly, Symbol, Work};
//!
//! let (n, i) = (Symbol::integer("n"), Symbol::integer("i"));
//! let range = Guard::between(&Poly::from(1), &i.poly(), &n.poly()).unwrap();
//! let work = Work::new(100_000, &Cancel::default());
//! let sum = Piecewise::guarded(range, i.poly()).sum(&[i], &Guard::TRUE, &work).unwrap();
//! assert_eq!(sum.at(&n, &Poly::from(100)).as_constant(), Some(5050.into()));
//! ```
//!
//! Most operations take a *context*: a guard that is known to hold. Their results mean nothing outside it.

mod atom;
mod cases;
mod convolution;
mod eliminate;
mod extremum;
mod factor;
mod feasibility;
mod fraction;
mod guard;
mod inequalities;
mod isolate;
pub mod linear;
mod monomial;
pub mod number;
mod numeric;
mod piecewise;
mod poly;
mod reduce;
mod region;
mod roots;
mod series;
mod sign;
mod sum;
mod summand;
mod symbol;
mod tidy;
mod witness;
mod work;

pub use atom::{Atom, Operation};
pub use convolution::HalfLines;
pub use extremum::Extremum;
pub use factor::Factors;
pub use guard::{Constraint, Guard};
pub use monomial::Monomial;
pub use number::{Int, Rat};
pub use numeric::Point;
pub use piecewise::{Piecewise, Term};
pub use poly::Poly;
pub use region::Region;
pub use summand::Summand;
pub use symbol::Symbol;
pub use work::{Cancel, Stop, Summed, Work};
