<?xml version="1.0" encoding="UTF-8"?>
<DDDB>
  <detelem name="Tracker">
    <geometryinfo lvname="/dd/Geometry/Tracker/Vessel"
                  support="/dd/Structure/Spectrometer" npath="Tracker"/>
    <detelemref href="left.xml#Left"/>
    <detelemref href="right.xml#Right"/>
  </detelem>
</DDDB>
