<?xml version="1.0" encoding="UTF-8"?>
<rde:deposit type="FULL" id="DAY" resend="0"
  xmlns:domain="urn:ietf:params:xml:ns:domain-1.0"
  xmlns:rde="urn:ietf:params:xml:ns:rde-1.0"
  xmlns:rdeDomain="urn:ietf:params:xml:ns:rdeDomain-1.0"
  xmlns:rdeHeader="urn:ietf:params:xml:ns:rdeHeader-1.0"
  xmlns:rdeRegistrar="urn:ietf:params:xml:ns:rdeRegistrar-1.0">
<rde:watermark>WATERMARK</rde:watermark>
<rde:rdeMenu>
  <rde:version>1.0</rde:version>
  <rde:objURI>urn:ietf:params:xml:ns:rdeHeader-1.0</rde:objURI>
  <rde:objURI>urn:ietf:params:xml:ns:rdeDomain-1.0</rde:objURI>
  <rde:objURI>urn:ietf:params:xml:ns:rdeRegistrar-1.0</rde:objURI>
</rde:rdeMenu>
<rde:contents>
<rdeHeader:header>
  <rdeHeader:tld>example</rdeHeader:tld>
  <rdeHeader:count uri="urn:ietf:params:xml:ns:rdeDomain-1.0">3</rdeHeader:count>
  <rdeHeader:count uri="urn:ietf:params:xml:ns:rdeRegistrar-1.0">3</rdeHeader:count>
</rdeHeader:header>
<rdeDomain:domain>
  <rdeDomain:name>gone.example</rdeDomain:name>
  <rdeDomain:roid>D2-TEST</rdeDomain:roid>
  <rdeDomain:status s="pendingDelete"/>
  <rdeDomain:ns>
    <domain:hostObj>ns1.example.net</domain:hostObj>
  </rdeDomain:ns>
  <rdeDomain:clID>iana-9991</rdeDomain:clID>
</rdeDomain:domain>
<rdeDomain:domain>
  <rdeDomain:name>locked.example</rdeDomain:name>
  <rdeDomain:roid>D3-TEST</rdeDomain:roid>
  <rdeDomain:status s="serverHold"/>
  <rdeDomain:status s="serverDeleteProhibited"/>
  <rdeDomain:status s="serverRenewProhibited"/>
  <rdeDomain:status s="serverTransferProhibited"/>
  <rdeDomain:status s="serverUpdateProhibited"/>
  <rdeDomain:status s="pendingTransfer"/>
  <rdeDomain:status s="clientHold"/>
  <rdeDomain:status s="clientDeleteProhibited"/>
  <rdeDomain:status s="clientRenewProhibited"/>
  <rdeDomain:status s="clientTransferProhibited"/>
  <rdeDomain:status s="clientUpdateProhibited"/>
  <rdeDomain:clID>registrar-1</rdeDomain:clID>
</rdeDomain:domain>
<rdeDomain:domain>
  <rdeDomain:name>xn--bcher-kva.example</rdeDomain:name>
  <rdeDomain:roid>D1-TEST</rdeDomain:roid>
  <rdeDomain:status s="ok"/>
  <rdeDomain:ns>
    <domain:hostObj>ns1.example.net</domain:hostObj>
    <domain:hostObj>ns2.example.net</domain:hostObj>
  </rdeDomain:ns>
  <rdeDomain:clID>sample</rdeDomain:clID>
  <rdeDomain:crDate>2019-03-01T12:00:00Z</rdeDomain:crDate>
  <rdeDomain:exDate>2099-03-01T12:00:00Z</rdeDomain:exDate>
  <rdeDomain:upDate>2020-03-04T09:15:00Z</rdeDomain:upDate>
</rdeDomain:domain>
<rdeRegistrar:registrar>
  <rdeRegistrar:id>iana-9991</rdeRegistrar:id>
  <rdeRegistrar:name>Short Key Ltd</rdeRegistrar:name>
  <rdeRegistrar:gurid>9991</rdeRegistrar:gurid>
</rdeRegistrar:registrar>
<rdeRegistrar:registrar>
  <rdeRegistrar:id>registrar-1</rdeRegistrar:id>
  <rdeRegistrar:name>Unaccredited Ltd</rdeRegistrar:name>
</rdeRegistrar:registrar>
<rdeRegistrar:registrar>
  <rdeRegistrar:id>sample</rdeRegistrar:id>
  <rdeRegistrar:name>Sample &lt;Names&gt; &amp; Söhne</rdeRegistrar:name>
  <rdeRegistrar:gurid>9990</rdeRegistrar:gurid>
  <rdeRegistrar:url>https://names.example.net/?a=1&amp;b=2</rdeRegistrar:url>
  <rdeRegistrar:whoisInfo>
    <rdeRegistrar:name>whois.example.net</rdeRegistrar:name>
  </rdeRegistrar:whoisInfo>
</rdeRegistrar:registrar>
</rde:contents>
</rde:deposit>
