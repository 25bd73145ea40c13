<?xml version="1.0" encoding="UTF-8"?>
<DDDB>
  <parameter name="Length" value="800*mm"/>
  <parameter name="GapWidth" value="700*mm"/>
  <parameter name="GapHeight" value="500*mm"/>
  <parameter name="YokeThickness" value="200*mm"/>
  <parameter name="CoilHeight" value="60*mm"/>

  <catalog name="Magnet">
    <logvol name="Yoke" material="Iron">
      <subtraction name="YokeFrame">
        <box name="YokeBlock" sizeX="GapWidth + 2*YokeThickness" sizeY="GapHeight + 2*YokeThickness" sizeZ="Length"/>
        <box name="Gap" sizeX="GapWidth" sizeY="GapHeight" sizeZ="2*Length"/>
      </subtraction>
    </logvol>

    <logvol name="Coil" material="Aluminium">
      <tubs name="CoilRing" innerRadius="250*mm" outerRadius="330*mm" sizeZ="CoilHeight"/>
    </logvol>

    <!-- A volume without a solid is an assembly: it only groups its daughters. -->
    <logvol name="Dipole" magfield="Dipole">
      <physvol name="Yoke" logvol="/dd/Geometry/Magnet/Yoke"/>
      <!-- The rotation acts first, although the position is written first. -->
      <physvol name="UpperCoil" logvol="/dd/Geometry/Magnet/Coil">
        <posXYZ y="0.5*(GapHeight - CoilHeight)"/>
        <rotXYZ rotX="90*degree"/>
      </physvol>
      <physvol name="LowerCoil" logvol="/dd/Geometry/Magnet/Coil">
        <posXYZ y="-0.5*(GapHeight - CoilHeight)"/>
        <rotXYZ rotX="90*degree"/>
      </physvol>
    </logvol>
  </catalog>
</DDDB>
