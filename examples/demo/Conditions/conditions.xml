<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE DDDB [
  <!ENTITY AsDesigned '<paramVector name="dPosXYZ">0 0 0</paramVector>
                       <paramVector name="dRotXYZ">0 0 0</paramVector>'>
]>
<!--
  What holds when no database says otherwise. In conditions.db, a folder with the path of one of
  these conditions replaces it from the folder's first interval on.
-->
<DDDB>
  <catalog name="Conditions">
    <catalog name="Online">
      <!-- How far each half of the tracker is pulled out. -->
      <condition name="Motion">
        <param name="Opening">0*mm</param>
      </condition>
      <condition name="Magnet">
        <param name="Current">5850</param>
        <param name="Polarity" type="int">1</param>
      </condition>
    </catalog>

    <!-- The map holds at the nominal current and positive polarity; the readings scale it. -->
    <condition name="MagneticField">
      <param name="Files" type="string">Magnet/dipole.cdf</param>
      <param name="Readings" type="string">/dd/Conditions/Online/Magnet</param>
      <param name="NominalCurrent">5850</param>
    </condition>

    <catalog name="Calibration">
      <!-- The energy of one ADC count in each channel, in MeV. -->
      <condition name="Gains">
        <paramVector name="Gains">2.5 2.5 2.5 2.5  2.5 2.5 2.5 2.5  2.5 2.5 2.5 2.5  2.5 2.5 2.5 2.5</paramVector>
      </condition>
    </catalog>

    <!-- Class 6 is an alignment. Class 1008106 also follows a reading of another condition. -->
    <catalog name="Alignment">
      <catalog name="Left">
        <condition name="Half" classID="1008106">
          &AsDesigned;
          <param name="XOffset" type="string">/dd/Conditions/Online/Motion[Opening]</param>
        </condition>
        <condition name="Plane0" classID="6">&AsDesigned;</condition>
        <condition name="Plane1" classID="6">&AsDesigned;</condition>
        <condition name="Plane2" classID="6">&AsDesigned;</condition>
        <condition name="Plane3" classID="6">&AsDesigned;</condition>
        <condition name="Plane4" classID="6">&AsDesigned;</condition>
        <condition name="Plane5" classID="6">&AsDesigned;</condition>
      </catalog>
      <catalog name="Right">
        <condition name="Half" classID="1008106">
          &AsDesigned;
          <param name="XOffset" type="string">/dd/Conditions/Online/Motion[Opening]</param>
          <!-- A polynomial in the reading: this half moves the other way. -->
          <paramVector name="XOffsetCoeffs">0 -1</paramVector>
        </condition>
        <condition name="Plane0" classID="6">&AsDesigned;</condition>
        <condition name="Plane1" classID="6">&AsDesigned;</condition>
        <condition name="Plane2" classID="6">&AsDesigned;</condition>
        <condition name="Plane3" classID="6">&AsDesigned;</condition>
        <condition name="Plane4" classID="6">&AsDesigned;</condition>
        <condition name="Plane5" classID="6">&AsDesigned;</condition>
      </catalog>
      <condition name="Calorimeter" classID="6">&AsDesigned;</condition>
    </catalog>
  </catalog>
</DDDB>
