//! Frank's types. Abilities are types of a second kind, so one substitution and one unifier serve both.

use std::rc::Rc;

use crate::base::arena::id;
use crate::core::Name;

id!(DeclarationId);

#[derive(Clone, Debug)]
pub enum Type {
    /// A parameter of the enclosing declaration or signature, or one that a request pattern opens.
    Param(u32),
    Unknown(u32),
    Data(Instance),
    Suspended(Rc<Computation>),
    /// The ability `[0]`.
    Closed,
    /// An ability with more interfaces, the innermost last.
    Extended(Rc<(Type, Vec<Instance>)>),
    /// Where an error has been reported. It agrees with everything.
    Error,
}

/// A data type or an interface, at its arguments.
#[derive(Clone, Debug)]
pub struct Instance {
    pub declaration: DeclarationId,
    pub args: Rc<[Type]>,
}

#[derive(Clone, Debug)]
pub struct Computation {
    pub ports: Vec<Port>,
    pub ability: Type,
    pub result: Type,
}

#[derive(Clone, Debug)]
pub struct Port {
    pub adaptors: Vec<Adaptor>,
    /// The innermost last.
    pub extension: Vec<Instance>,
    pub ty: Type,
}

/// See [`ast::Adaptor`](crate::front::frank::syntax::ast::Adaptor).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adaptor {
    pub interface: DeclarationId,
    pub taken: u32,
    pub given: Vec<u32>,
    pub keeps_others: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub name: Name,
    pub is_ability: bool,
}

impl Type {
    pub fn data(declaration: DeclarationId, args: &[Type]) -> Type {
        Type::Data(Instance { declaration, args: args.into() })
    }

    pub fn extended(self, instances: Vec<Instance>) -> Type {
        if instances.is_empty() { self } else { Type::Extended(Rc::new((self, instances))) }
    }

    pub fn suspended(params: impl IntoIterator<Item = Type>, ability: Type, result: Type) -> Type {
        let ports = params.into_iter().map(|ty| Port { adaptors: Vec::new(), extension: Vec::new(), ty }).collect();
        Type::Suspended(Rc::new(Computation { ports, ability, result }))
    }

    /// Replaces each `Param(n)` of a declared type by `args[n]`.
    pub fn substitute(&self, args: &[Type]) -> Type {
        let all = |instances: &[Instance]| instances.iter().map(|instance| instance.substitute(args)).collect();
        match self {
            Type::Param(index) => args[*index as usize].clone(),
            Type::Data(instance) => Type::Data(instance.substitute(args)),
            Type::Suspended(computation) => {
                let port = |port: &Port| Port {
                    adaptors: port.adaptors.clone(),
                    extension: all(&port.extension),
                    ty: port.ty.substitute(args),
                };
                let (ability, result) = (computation.ability.substitute(args), computation.result.substitute(args));
                Type::Suspended(Rc::new(Computation {
                    ports: computation.ports.iter().map(port).collect(),
                    ability,
                    result,
                }))
            }
            Type::Extended(row) => row.0.substitute(args).extended(all(&row.1)),
            Type::Unknown(_) | Type::Closed | Type::Error => self.clone(),
        }
    }

    pub fn children(&self) -> Vec<&Type> {
        fn args(instances: &[Instance]) -> impl Iterator<Item = &Type> {
            instances.iter().flat_map(|instance| instance.args.iter())
        }
        match self {
            Type::Data(instance) => instance.args.iter().collect(),
            Type::Suspended(computation) => {
                let ports = computation.ports.iter().flat_map(|port| args(&port.extension).chain([&port.ty]));
                ports.chain([&computation.ability, &computation.result]).collect()
            }
            Type::Extended(row) => args(&row.1).chain([&row.0]).collect(),
            Type::Param(_) | Type::Unknown(_) | Type::Closed | Type::Error => Vec::new(),
        }
    }
}

impl Instance {
    pub fn substitute(&self, args: &[Type]) -> Instance {
        Instance { declaration: self.declaration, args: self.args.iter().map(|arg| arg.substitute(args)).collect() }
    }
}

impl Port {
    pub fn is_plain(&self) -> bool {
        self.adaptors.is_empty() && self.extension.is_empty()
    }
}

impl Computation {
    /// How many arguments are passed as values. The first that runs under an adjustment, and so all after it, are
    /// passed suspended, for the operator to run in order.
    pub fn eager_ports(&self) -> usize {
        self.ports.iter().take_while(|port| port.is_plain()).count()
    }
}
