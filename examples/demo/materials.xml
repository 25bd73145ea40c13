<?xml version="1.0" encoding="UTF-8"?>
<!-- Radiation and interaction lengths are computed; `sagrada materials .` lists them. -->
<materials>
  <catalog name="Materials">
    <element name="Nitrogen" symbol="N" density="1.165*mg/cm3"><atom A="14.007*g/mole" Zeff="7"/></element>
    <element name="Oxygen" symbol="O" density="1.332*mg/cm3"><atom A="15.999*g/mole" Zeff="8"/></element>
    <element name="Aluminium" symbol="Al" density="2.699*g/cm3"><atom A="26.9815*g/mole" Zeff="13"/></element>
    <element name="Silicon" symbol="Si" density="2.329*g/cm3"><atom A="28.0855*g/mole" Zeff="14"/></element>
    <element name="Argon" symbol="Ar" density="1.662*mg/cm3"><atom A="39.948*g/mole" Zeff="18"/></element>
    <element name="Iron" symbol="Fe" density="7.874*g/cm3"><atom A="55.845*g/mole" Zeff="26"/></element>
    <element name="Tungsten" symbol="W" density="19.3*g/cm3"><atom A="183.84*g/mole" Zeff="74"/></element>
    <element name="Lead" symbol="Pb" density="11.35*g/cm3"><atom A="207.2*g/mole" Zeff="82"/></element>

    <!-- A mixture by mass. -->
    <material name="Air" density="1.205*mg/cm3" state="gas">
      <component name="Nitrogen" fractionmass="0.755"/>
      <component name="Oxygen" fractionmass="0.232"/>
      <component name="Argon" fractionmass="0.013"/>
    </material>

    <!-- A mixture may be made of mixtures. -->
    <material name="Vacuum" density="1e-12*mg/cm3" state="gas" pressure="1e-9*mbar">
      <component name="Air" fractionmass="1"/>
    </material>

    <!-- A compound by its formula, PbWO4. -->
    <material name="LeadTungstate" density="8.3*g/cm3" state="solid">
      <component name="Lead" natoms="1"/>
      <component name="Tungsten" natoms="1"/>
      <component name="Oxygen" natoms="4"/>
    </material>
  </catalog>
</materials>
