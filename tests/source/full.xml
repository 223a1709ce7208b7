<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented registry. The header comes last, and one of its counts is wrong. -->
<deposit type="FULL" id="1" xmlns="urn:ietf:params:xml:ns:rde-1.0"
  xmlns:head="urn:ietf:params:xml:ns:rdeHeader-1.0"
  xmlns:d="urn:ietf:params:xml:ns:rdeDomain-1.0"
  xmlns:h="urn:ietf:params:xml:ns:rdeHost-1.0"
  xmlns:c="urn:ietf:params:xml:ns:rdeContact-1.0"
  xmlns:r="urn:ietf:params:xml:ns:rdeRegistrar-1.0"
  xmlns:n="urn:ietf:params:xml:ns:rdeNNDN-1.0"
  xmlns:ed="urn:ietf:params:xml:ns:domain-1.0"
  xmlns:ec="urn:ietf:params:xml:ns:contact-1.0"
  xmlns:sec="urn:ietf:params:xml:ns:secDNS-1.1">
  <watermark>2026-03-01T00:00:00Z</watermark>
  <rdeMenu><version>1.0</version><objURI>urn:ietf:params:xml:ns:rdeDomain-1.0</objURI></rdeMenu>
  <contents>
    <n:NNDN>
      <n:aName>xn--kte-bma.example</n:aName>
      <n:originalName>kite.example</n:originalName>
      <n:nameState>mirrored</n:nameState>
    </n:NNDN>
    <n:NNDN><n:aName>kept.example</n:aName><n:nameState>withheld</n:nameState></n:NNDN>
    <c:contact>
      <c:id>holder</c:id>
      <c:roid>C1-EX</c:roid>
      <c:postalInfo type="int">
        <ec:name>Åsa O'Example</ec:name>
        <ec:org>Kites &amp; <![CDATA[<Lines>]]> \ S&#xF6;ner</ec:org>
        <ec:addr><ec:street>1 Windy Way</ec:street><ec:city>Breeze</ec:city><ec:cc>SE</ec:cc></ec:addr>
      </c:postalInfo>
      <c:voice x="12">+46.555000001</c:voice>
      <c:email>asa@mail.example
      </c:email>
      <c:clID>reg</c:clID>
      <c:disclose flag="0"><ec:voice/></c:disclose>
    </c:contact>
    <d:domain>
      <d:name>Kite.example</d:name>
      <d:roid>D1-EX</d:roid>
      <d:status s="clientTransferProhibited"/>
      <d:rgpStatus s="addPeriod"/>
      <d:registrant>holder</d:registrant>
      <d:contact type="tech">nobody</d:contact>
      <d:ns><ed:hostObj>ns.kite.example</ed:hostObj></d:ns>
      <d:clID>reg</d:clID>
      <d:crDate>2026-02-27T10:00:00.5+01:00</d:crDate>
      <d:secDNS>
        <sec:keyData>
          <sec:flags>257</sec:flags><sec:protocol>3</sec:protocol><sec:alg>15</sec:alg>
          <sec:pubKey>AAECAwQFBgcICQoLDA0ODxAR
            EhMUFRYXGBkaGxwdHh8=</sec:pubKey>
        </sec:keyData>
      </d:secDNS>
    </d:domain>
    <d:domain>
      <d:name>line.example</d:name>
      <d:roid>D2-EX</d:roid>
      <d:ns>
        <ed:hostAttr>
          <ed:hostName>ns.line.example</ed:hostName>
          <ed:hostAddr ip="v6">2001:DB8:0:0:0:0:0:2</ed:hostAddr>
        </ed:hostAttr>
      </d:ns>
      <d:clID>reg</d:clID>
    </d:domain>
    <h:host><h:name>ns.kite.example</h:name><h:roid>H1-EX</h:roid><h:addr>192.0.2.1</h:addr></h:host>
    <r:registrar><r:id>reg</r:id><r:name>Invented Registrar</r:name><r:gurid>9990</r:gurid></r:registrar>
    <head:header>
      <head:tld>example</head:tld>
      <head:count uri="urn:ietf:params:xml:ns:rdeDomain-1.0">3</head:count>
      <head:count uri="urn:ietf:params:xml:ns:rdeHost-1.0">1</head:count>
    </head:header>
  </contents>
</deposit>
