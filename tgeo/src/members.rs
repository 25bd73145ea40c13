//! Members that an object must have. No dimension is ever taken for zero because it is missing.

use glam::DVec3;
use sagrada_rootio::{Link, Object};
use sagrada_text::{Error, Result};

use crate::errors;

/// An object, and the unit of its lengths.
pub(crate) struct Members<'a> {
    pub object: Object<'a>,
    /// In mm.
    pub unit: f64,
}

impl<'a> Members<'a> {
    pub fn read(link: Link<'a>, unit: f64) -> Result<Self> {
        let object = link.read()?;
        Ok(Self { object, unit })
    }

    pub fn name(&self) -> String {
        self.object.text("fName").into_owned()
    }

    /// For a shape, which mostly has no name.
    pub fn name_or_class(&self) -> String {
        let name = Some(self.name()).filter(|name| !name.is_empty());
        name.unwrap_or_else(|| self.object.class.to_owned())
    }

    pub fn number(&self, member: &str) -> Result<f64> {
        let number = self.object.number(member);
        self.finite(member, number.ok_or_else(|| self.lacks(member))?)
    }

    /// In mm.
    pub fn length(&self, member: &str) -> Result<f64> {
        Ok(self.number(member)? * self.unit)
    }

    /// The whole length in mm, of which the member is half.
    pub fn size(&self, member: &str) -> Result<f64> {
        Ok(2.0 * self.length(member)?)
    }

    /// In radian, from degrees.
    pub fn angle(&self, member: &str) -> Result<f64> {
        Ok(self.number(member)?.to_radians())
    }

    /// An array of as many numbers as the member `counter` says.
    pub fn counted(&self, member: &str, counter: &str) -> Result<Vec<f64>> {
        self.numbers(member, self.number(counter)? as usize)
    }

    pub fn array<const N: usize>(&self, member: &str) -> Result<[f64; N]> {
        let numbers = self.numbers(member, N)?;
        Ok(std::array::from_fn(|index| numbers[index]))
    }

    /// In mm.
    pub fn position(&self, member: &str) -> Result<DVec3> {
        Ok(DVec3::from(self.array(member)?) * self.unit)
    }

    pub fn link(&self, member: &str) -> Result<Link<'a>> {
        self.object.link(member)?.ok_or_else(|| self.lacks(member))
    }

    /// The members of the object that a member points to.
    pub fn inner(&self, member: &str) -> Result<Self> {
        Self::read(self.link(member)?, self.unit)
    }

    fn numbers(&self, member: &str, count: usize) -> Result<Vec<f64>> {
        let numbers = self.object.floats(member);
        if numbers.len() != count {
            return Err(self.lacks(member));
        }
        for &number in &numbers {
            self.finite(member, number)?;
        }
        Ok(numbers)
    }

    fn finite(&self, member: &str, number: f64) -> Result<f64> {
        if number.is_finite() {
            return Ok(number);
        }
        let message = format!("`{member}` of a {} is {number}", self.object.class);
        Err(Error::new(errors::BAD_VALUE, message).with_hint("mend the macro that builds it"))
    }

    fn lacks(&self, member: &str) -> Error {
        let message = format!("a {} has no `{member}`", self.object.class);
        Error::new(errors::BAD_VALUE, message)
            .with_hint("the file may not describe that class; open it in ROOT, and export it again")
    }
}

/// The error for a class that stands where a `role`, such as a shape, should.
pub(crate) fn unknown_class(role: &str, class: &str) -> Error {
    let message = format!("the class `{class}` is no {role} that can be read");
    Error::new(errors::UNKNOWN_CLASS, message)
        .with_hint("export the geometry as GDML with the software that defines the class")
}
