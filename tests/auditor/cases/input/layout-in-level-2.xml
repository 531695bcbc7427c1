<!-- Right: the layout is ignored; infected I, R0 = 3. -->
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"
      xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1" layout:required="false">
  <model id="drawn">
    <annotation>
      <layout:listOfLayouts>
        <layout:layout layout:id="picture"><layout:dimensions layout:width="300" layout:height="100"/></layout:layout>
      </layout:listOfLayouts>
    </annotation>
    <listOfCompartments><compartment id="place" size="1" constant="true"/></listOfCompartments>
    <listOfSpecies>
      <species id="S" compartment="place" initialAmount="990" hasOnlySubstanceUnits="true"/>
      <species id="I" compartment="place" initialAmount="10" hasOnlySubstanceUnits="true"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="Lambda" value="10" constant="true"/>
      <parameter id="mu" value="0.01" constant="true"/>
      <parameter id="beta" value="0.0003" constant="true"/>
      <parameter id="gamma" value="0.1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="birth" reversible="false">
        <listOfProducts><speciesReference species="S"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>Lambda</ci></math></kineticLaw>
      </reaction>
      <reaction id="death" reversible="false">
        <listOfReactants><speciesReference species="S"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>mu</ci><ci>S</ci></apply></math></kineticLaw>
      </reaction>
      <reaction id="infection" reversible="false">
        <listOfReactants><speciesReference species="S"/></listOfReactants>
        <listOfProducts><speciesReference species="I"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>beta</ci><ci>S</ci><ci>I</ci></apply></math></kineticLaw>
      </reaction>
      <reaction id="removal" reversible="false">
        <listOfReactants><speciesReference species="I"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>gamma</ci><ci>I</ci></apply></math></kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
