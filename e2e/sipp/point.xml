<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
          xmlns:gml="http://www.opengis.net/gml" entity="pres:caller@phone.example">
  <tuple id="phone"><status><gp:geopriv>
    <gp:location-info>
      <gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>POSITION</gml:pos></gml:Point>
    </gp:location-info>
    <gp:usage-rules/>
  </gp:geopriv></status></tuple>
</presence>
