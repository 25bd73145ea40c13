<?xml version="1.0" encoding="UTF-8"?>
<DDDB>
  <parameter name="Planes" value="6"/>
  <parameter name="PlanePitch" value="100*mm"/>
  <parameter name="PlaneWidth" value="80*mm"/>
  <parameter name="PlaneHeight" value="160*mm"/>
  <!-- Each half has some room around its planes, so that they can be misaligned. -->
  <parameter name="Clearance" value="1*mm"/>
  <parameter name="HalfWidth" value="PlaneWidth + 2*Clearance"/>
  <parameter name="HalfX" value="0.5*HalfWidth + Clearance"/>

  <catalog name="Tracker">
    <logvol name="Plane" material="Silicon" sensdet="Tracker">
      <box name="PlaneBox" sizeX="PlaneWidth" sizeY="PlaneHeight" sizeZ="300*um"/>
    </logvol>

    <logvol name="Half" material="Vacuum">
      <box name="HalfBox" sizeX="HalfWidth" sizeY="PlaneHeight + 2*Clearance" sizeZ="Planes*PlanePitch"/>
      <!-- The first plane, then the step to each next one. They are Plane:0 to Plane:5. -->
      <paramphysvol number="Planes">
        <physvol name="Plane:0" logvol="/dd/Geometry/Tracker/Plane">
          <posXYZ z="-0.5*(Planes - 1)*PlanePitch"/>
        </physvol>
        <posXYZ z="PlanePitch"/>
      </paramphysvol>
    </logvol>

    <!-- The vessel is wide enough for the halves to open. -->
    <logvol name="Vessel" material="Vacuum">
      <tubs name="VesselTube" outerRadius="200*mm" sizeZ="(Planes + 1)*PlanePitch"/>
      <physvol name="Left" logvol="/dd/Geometry/Tracker/Half">
        <posXYZ x="HalfX"/>
      </physvol>
      <physvol name="Right" logvol="/dd/Geometry/Tracker/Half">
        <posXYZ x="-HalfX"/>
      </physvol>
    </logvol>
  </catalog>
</DDDB>
