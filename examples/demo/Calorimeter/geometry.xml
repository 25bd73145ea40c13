<?xml version="1.0" encoding="UTF-8"?>
<DDDB>
  <parameter name="Rows" value="4"/>
  <parameter name="CellPitch" value="200*mm"/>
  <parameter name="Depth" value="230*mm"/>
  <parameter name="FirstCell" value="-0.5*(Rows - 1)*CellPitch"/>

  <catalog name="Calorimeter">
    <logvol name="Crystal" material="LeadTungstate" sensdet="Calorimeter">
      <box name="CrystalBox" sizeX="CellPitch - 1*mm" sizeY="CellPitch - 1*mm" sizeZ="Depth"/>
    </logvol>

    <logvol name="Wall" material="Aluminium">
      <box name="WallBox" sizeX="Rows*CellPitch" sizeY="Rows*CellPitch" sizeZ="Depth + 10*mm"/>
      <!-- A cell's copy number is its channel, with x running fastest. -->
      <paramphysvol2D number1="Rows" number2="Rows">
        <physvol name="Cell:0" logvol="/dd/Geometry/Calorimeter/Crystal">
          <posXYZ x="FirstCell" y="FirstCell"/>
        </physvol>
        <posXYZ x="CellPitch"/>
        <posXYZ y="CellPitch"/>
      </paramphysvol2D>
    </logvol>
  </catalog>
</DDDB>
