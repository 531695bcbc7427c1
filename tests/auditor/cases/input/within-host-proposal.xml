<!-- Right: infected Y, R0 = 0.6; and any error after a proposal names the proposal and the option that overrides it. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">
  <model id="killer_cells">
    <listOfCompartments><compartment id="place" size="1" constant="true"/></listOfCompartments>
    <listOfSpecies>
      <species id="T" name="target cells" compartment="place" initialAmount="1000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Y" name="infected cells" compartment="place" initialAmount="1" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Z" name="killer cells" compartment="place" initialAmount="1" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="s" value="10" constant="true"/>
      <parameter id="d" value="0.01" constant="true"/>
      <parameter id="beta" value="0.0004" constant="true"/>
      <parameter id="q" value="0.75" constant="true"/>
      <parameter id="delta" value="0.5" constant="true"/>
      <parameter id="k" value="0.05" constant="true"/>
      <parameter id="b" value="0.1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="supply" reversible="false" fast="false">
        <listOfProducts><speciesReference species="T" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>s</ci></math></kineticLaw>
      </reaction>
      <reaction id="death" reversible="false" fast="false">
        <listOfReactants><speciesReference species="T" stoichiometry="1" constant="true"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>d</ci><ci>T</ci></apply></math></kineticLaw>
      </reaction>
      <reaction id="infection" reversible="false" fast="false">
        <listOfReactants><speciesReference species="T" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="Y" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>q</ci><ci>beta</ci><ci>T</ci><ci>Y</ci></apply></math></kineticLaw>
      </reaction>
      <reaction id="abortive" reversible="false" fast="false">
        <listOfReactants><speciesReference species="T" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfModifiers><modifierSpeciesReference species="Y"/></listOfModifiers>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><apply><minus/><cn>1</cn><ci>q</ci></apply><ci>beta</ci><ci>T</ci><ci>Y</ci></apply></math></kineticLaw>
      </reaction>
      <reaction id="lysis" reversible="false" fast="false">
        <listOfReactants><speciesReference species="Y" stoichiometry="1" constant="true"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>delta</ci><ci>Y</ci></apply></math></kineticLaw>
      </reaction>
      <reaction id="killing" reversible="false" fast="false">
        <listOfReactants><speciesReference species="Y" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfModifiers><modifierSpeciesReference species="Z"/></listOfModifiers>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>Y</ci><ci>Z</ci></apply></math></kineticLaw>
      </reaction>
      <reaction id="expansion" reversible="false" fast="false">
        <listOfProducts><speciesReference species="Z" stoichiometry="1" constant="true"/></listOfProducts>
        <listOfModifiers><modifierSpeciesReference species="Y"/></listOfModifiers>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>Y</ci><ci>Z</ci></apply></math></kineticLaw>
      </reaction>
      <reaction id="decay" reversible="false" fast="false">
        <listOfReactants><speciesReference species="Z" stoichiometry="1" constant="true"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>b</ci><ci>Z</ci></apply></math></kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
