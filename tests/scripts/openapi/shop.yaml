openapi: 3.0.3
info:
  title: Shop
  version: 1.0
servers:
  - url: http://127.0.0.1:{port}/shop/v1/
    variables:
      port: { default: "8000" }
paths:
  /orders:
    post:
      operationId: placeOrder
      summary: Places an order at the café
      parameters:
        - { name: X-Priority, in: header, schema: { type: integer, default: 3 } }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Order" }
      responses:
        201:
          description: Placed
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Order" }
        4XX: &problem
          description: Refused
          content:
            application/problem+json:
              schema: { $ref: "#/components/schemas/Error" }
        default: *problem
      callbacks:
        shipped:
          "{$request.body#/notify}/orders/{$request.header.X-Priority}":
            put:
              requestBody:
                required: true
                content:
                  application/x-www-form-urlencoded:
                    schema:
                      type: object
                      required: [parcels]
                      properties:
                        parcels: { type: array, items: { type: integer } }
              responses:
                204: { description: Noted }
  /orders/{ids}:
    get:
      parameters:
        - { name: ids, in: path, required: true, style: matrix, schema: { type: array, items: { type: integer } } }
        - name: filter
          in: query
          style: deepObject
          schema: { type: object, properties: { paid: { type: boolean } } }
      responses:
        200:
          description: A summary
          content:
            application/json:
              schema: { type: string }
components:
  schemas:
    Error:
      type: object
      required: [title]
      properties:
        title: { type: string }
    Order:
      type: object
      required: [id, item, payment]
      properties:
        id: { type: integer, readOnly: true }
        item: { $ref: "#/components/schemas/Item" }
        notify: { type: string, format: uri }
        remark: { type: string, nullable: true }
        payment:
          oneOf:
            - $ref: "#/components/schemas/Card"
            - $ref: "#/components/schemas/Cash"
          discriminator: { propertyName: kind }
    Item:
      type: object
      required: [size]
      properties:
        size: { type: string, enum: [small, large] }
        extras: { type: array, items: { $ref: "#/components/schemas/Item" } }
    Card:
      type: object
      required: [kind, number]
      properties:
        kind: { type: string }
        number: { type: string }
    Cash:
      type: object
      properties:
        kind: { type: string }
