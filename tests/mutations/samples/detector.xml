<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE DDDB SYSTEM "grammar.dtd" [
  <!ENTITY Name "half&#x57;idth">
  <!ENTITY Part SYSTEM "part.ent">
  <!ENTITY % strict "INCLUDE">
  <!ENTITY Vector '<paramVector name="v" type="int">1 2 &Three;</paramVector>'>
]>
<DDDB>
  <parameter name="Width" value="2*(Depth + 1*cm) - max(1, atan2(1, 2))"/>
  <parameter name="Depth" value="sqrt(4)**2/3e-1*mm"/>
  <catalog name="dd">
    <catalog name="Conditions">
      <!-- A remark. -->
      <condition name="Plain">&Part;&Vector;<specific><![CDATA[<free>]]></specific></condition>
    </catalog>
  </catalog>
</DDDB>
