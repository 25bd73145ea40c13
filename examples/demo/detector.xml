<?xml version="1.0" encoding="UTF-8"?>
<!--
  A small spectrometer. The beam runs along z: through a silicon tracker whose two halves can be
  pulled apart, through a dipole magnet, and on to a crystal calorimeter.

  This file is the top of the store, /dd. Each `catalogref` adds a catalog from another file.
-->
<DDDB>
  <!-- Every object below /dd can use the parameters of this file. -->
  <parameter name="TrackerZ" value="400*mm"/>
  <parameter name="MagnetZ" value="1500*mm"/>
  <parameter name="CalorimeterZ" value="3*m"/>

  <catalog name="dd">
    <catalogref href="#Structure"/>
    <catalogref href="#Geometry"/>
    <catalogref href="materials.xml#Materials"/>
    <catalogref href="Conditions/conditions.xml#Conditions"/>
  </catalog>

  <!-- Detector elements are the parts that have a name, a place and conditions of their own. -->
  <catalog name="Structure">
    <detelem name="Spectrometer">
      <geometryinfo lvname="/dd/Geometry/World"/>
      <detelemref href="Tracker/structure.xml#Tracker"/>
      <detelem name="Magnet">
        <geometryinfo lvname="/dd/Geometry/Magnet/Dipole"
                      support="/dd/Structure/Spectrometer" npath="Magnet"/>
        <conditioninfo name="Power" condition="/dd/Conditions/Online/Magnet"/>
      </detelem>
      <detelem name="Calorimeter">
        <geometryinfo lvname="/dd/Geometry/Calorimeter/Wall"
                      support="/dd/Structure/Spectrometer" npath="Calorimeter"
                      condition="/dd/Conditions/Alignment/Calorimeter"/>
        <conditioninfo name="Gains" condition="/dd/Conditions/Calibration/Gains"/>
        <param name="Channels" type="int">16</param>
      </detelem>
    </detelem>
  </catalog>

  <!-- Logical volumes are shapes. One can be placed any number of times. -->
  <catalog name="Geometry">
    <logvol name="World" material="Air">
      <box name="WorldBox" sizeX="2*m" sizeY="2*m" sizeZ="8*m"/>
      <physvol name="Tracker" logvol="/dd/Geometry/Tracker/Vessel">
        <posXYZ z="TrackerZ"/>
      </physvol>
      <physvol name="Magnet" logvol="/dd/Geometry/Magnet/Dipole">
        <posXYZ z="MagnetZ"/>
      </physvol>
      <physvol name="Calorimeter" logvol="/dd/Geometry/Calorimeter/Wall">
        <posXYZ z="CalorimeterZ"/>
      </physvol>
    </logvol>
    <catalogref href="Tracker/geometry.xml#Tracker"/>
    <catalogref href="Magnet/geometry.xml#Magnet"/>
    <catalogref href="Calorimeter/geometry.xml#Calorimeter"/>
  </catalog>
</DDDB>
