<DDDB>
  <catalog name="dd">
    <catalog name="Materials">
      <isotope name="Silicon" A="28*g/mole" Z="14" density="2.33*g/cm3"/>
    </catalog>
    <catalog name="Geometry">
      <logvol name="Plane" material="Silicon"><box name="Plane" sizeX="90" sizeY="90" sizeZ="0.3"/></logvol>
      <logvol name="World">
        <paramphysvol number="4">
          <physvol name="Plane:0" logvol="/dd/Geometry/Plane"><posXYZ z="50"/></physvol>
          <posXYZ z="50"/>
        </paramphysvol>
      </logvol>
    </catalog>
    <catalog name="Conditions">
      <condition name="Plane" classID="6">
        <paramVector name="dPosXYZ">0 0 0</paramVector>
        <paramVector name="dRotXYZ">0 0 0</paramVector>
      </condition>
    </catalog>
    <catalog name="Structure">
      <detelem name="World">
        <geometryinfo lvname="/dd/Geometry/World"/>
        <detelem name="P0"><geometryinfo lvname="/dd/Geometry/Plane" support="/dd/Structure/World" npath="Plane:0"/></detelem>
        <detelem name="P1"><geometryinfo lvname="/dd/Geometry/Plane" support="/dd/Structure/World" npath="Plane:1" condition="/dd/Conditions/Plane"/></detelem>
        <detelem name="P2"><geometryinfo lvname="/dd/Geometry/Plane" support="/dd/Structure/World" npath="Plane:2"/></detelem>
        <detelem name="P3"><geometryinfo lvname="/dd/Geometry/Plane" support="/dd/Structure/World" npath="Plane:3"/></detelem>
      </detelem>
    </catalog>
  </catalog>
</DDDB>
